//! Choosing the axes of the sketches by which a [screen](super::screen) sifts centers.

use nalgebra::DMatrix;

use crate::backend::operations::Backend;
use crate::backend::simd::SimdBackend;
use crate::backend::targets::Targets;
use crate::geometry::PrincipalAxes;
use crate::numeric::{parallel, squared_distance};
use crate::rows::Rows;
use crate::runner::Monitor;

tuned! {
    /// Trying sketches.
    TRIAL: TrialTuning;
    /// Rows on which sketches of each length are tried.
    pilot_rows: usize = 64,
    /// The centers that pass for a group, over those that pass for one row: 9 to 36 on SIFT descriptors and embeddings.
    group_factor: f64 = 20.0,
    /// Share of a full scan's time above which sketches are not worth the risk that the pilot rows are atypical.
    most_time_share: f64 = 0.75,
    /// Centers from which the axes are found.
    axes_centers: usize = 1024,
}

/// As many principal axes of the `centers` as make the quickest sketch on some pilot rows, unless none pays. With the
/// rest they fill whole strips.
pub(super) fn sketching_axes(rows: &Rows, centers: &[f64], monitor: &Monitor) -> Option<Vec<f64>> {
    let (dim, all, pilot) = (rows.dim(), Rows::new(centers, rows.dim()), rows.evenly_spaced(TRIAL.pilot_rows));
    let (sample, mut least) = (all.select(&all.spaced(TRIAL.axes_centers)), vec![0.0; pilot.len()]);
    let found = (&mut vec![0; pilot.len()][..], &mut least[..]);
    let Ok(()) = SimdBackend(monitor).label(&pilot, 0..pilot.len(), &Targets::new(centers, None), found);
    let PrincipalAxes { mean, axes, .. } = PrincipalAxes::new(&sample, dim / 2, 1, 0, monitor);
    let [of_rows, of_centers] = [&pilot, &sample].map(|some| {
        let mut offsets = DMatrix::from_vec(dim, some.len(), some.to_f64());
        offsets.column_iter_mut().for_each(|mut offset| offset -= &mean);
        (axes.tr_mul(&offsets), offsets)
    });
    let time_share = |count: usize| {
        let [rows, centers] = [&of_rows, &of_centers].map(|(along, offsets)| {
            let sketch = |at: usize| {
                let along = along.view((0, at), (count, 1));
                let rest = (offsets.column(at).norm_squared() - along.norm_squared()).max(0.0).sqrt();
                Vec::from_iter(along.iter().copied().chain([rest]))
            };
            Vec::from_iter((0..offsets.ncols()).map(sketch))
        });
        let passing = |(row, &least): (&Vec<f64>, &f64)| {
            centers.iter().filter(|center| squared_distance(row, center) <= least).count()
        };
        let share = rows.iter().zip(&least).map(passing).sum::<usize>() as f64 / (rows.len() * centers.len()) as f64;
        ((count + 1) as f64 / dim as f64 + TRIAL.group_factor * share, count)
    };
    let tried = parallel::map((15..dim / 2).step_by(16 * dim.div_ceil(128)), time_share);
    let (_, count) = tried.into_iter().filter(|it| it.0 < TRIAL.most_time_share).min_by(|a, b| a.0.total_cmp(&b.0))?;
    let axes = axes.columns(0, count).into_owned();
    // Only orthonormal axes bound a distance.
    (axes.transpose() * &axes).is_identity(1e-9).then(|| axes.data.into())
}
