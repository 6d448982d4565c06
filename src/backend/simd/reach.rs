//! All pairs of a row and a site that lie within the row's reach, at the speed of a matrix product.

use bytemuck::Zeroable;

use super::panel::{LANES, Lanes, PackedCenters, Panel};
use super::products::products;
use crate::numeric::{positions, rounding_f32};
use crate::rows::{Frame, Rows};
use crate::runner::Monitor;

/// Rows, packed once for many sites.
pub(crate) struct Reach<'a> {
    panel: Panel,
    frame: Frame,
    /// For each tile, its rows' squared reaches less their squared lengths.
    bars: Vec<Lanes>,
    monitor: &'a Monitor<'a>,
}

impl<'a> Reach<'a> {
    /// Each row has a squared reach in `frame`. It is widened by what rounding could take from it.
    pub fn new(rows: &Rows, frame: Frame, reaches: &[f32], monitor: &'a Monitor<'a>) -> Self {
        let (mut panel, rounding) = (Panel::default(), rounding_f32(rows.dim()));
        panel.pack(rows, &Vec::from_iter(0..rows.len() as u32), &frame);
        let mut bars = vec![Lanes([f32::NEG_INFINITY; LANES]); rows.len().div_ceil(LANES)];
        for (row, reach) in reaches.iter().enumerate() {
            let length = panel.squared_length(row);
            bars[row / LANES].0[row % LANES] = reach + (rounding + 1e-4) * reach + rounding * length + 1e-30 - length;
        }
        Self { panel, frame, bars, monitor }
    }

    /// For each site, the rows that reach it, in order, with their squared distances in the frame.
    pub fn within(&self, sites: &Rows) -> Vec<Vec<(u32, f32)>> {
        let (dim, mut packed) = (sites.dim(), PackedCenters::default());
        packed.pack(sites, &Vec::from_iter(0..sites.len() as u32), &self.frame);
        let (mut sums, mut found) = (vec![Lanes::zeroed(); sites.len()], vec![Vec::new(); sites.len()]);
        for ((tile, bars), first) in self.panel.tiles.chunks_exact(dim + 1).zip(&self.bars).zip((0..).step_by(LANES)) {
            products(&tile[..dim], &packed.values, &mut sums);
            vectorized!({
                for (sums, found) in sums.iter().zip(&mut found) {
                    for lane in positions::<LANES>(|lane| sums.0[lane] < bars.0[lane]) {
                        found.push((first + lane as u32, (sums.0[lane] + tile[dim].0[lane]).max(0.0)));
                    }
                }
            });
        }
        self.monitor.meter.count(self.panel.rows * sites.len() * dim);
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::squared_distance;

    #[test]
    fn finds_the_pairs_that_a_plain_scan_does() {
        let (mut rng, monitor) = (fastrand::Rng::with_seed(1), Monitor::silent());
        for dim in [1, 3, 20] {
            let mut draw =
                |count| Rows::new((0..count * dim).map(|_| 1e6 + f64::from(rng.u8(..4))).collect::<Vec<_>>(), dim);
            let (rows, sites) = (draw(70), draw(17));
            let reaches: Vec<f32> = (0..70).map(|row| (row % 5 * dim) as f32).collect();
            let found = Reach::new(&rows, Frame::new(&rows.row(0), 1.0), &reaches, &monitor).within(&sites);
            for (site, found) in found.into_iter().enumerate() {
                let all = (0..70).map(|row| (row as u32, squared_distance(&rows.row(row), &sites.row(site)) as f32));
                assert_eq!(found, all.filter(|&(row, squared)| squared <= reaches[row as usize]).collect::<Vec<_>>());
            }
        }
    }
}
