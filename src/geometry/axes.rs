//! Principal axes, by subspace iteration. A subspace as wide as the rows gives the exact decomposition at once.

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

use crate::numeric::{first_highest, parallel};
use crate::rows::{Reader, Rows, with_reader};
use crate::runner::Monitor;

tuned! {
    /// Multiplying by the scatter matrix.
    SCATTER: ScatterTuning;
    /// The most rows in one matrix product.
    block_rows: usize = 256,
    /// About the most coordinates in one, which bounds the copy of very wide rows.
    block_values: usize = 1 << 18,
    /// Partial sums. Their number is fixed, so that the result does not depend on the threads.
    parts: usize = 8,
    /// The iteration ends when the scatter in the subspace grows by less than this share.
    least_growth: f64 = 1e-9,
}

/// The widest axes of the weighted scatter matrix, widest first.
pub(crate) struct PrincipalAxes {
    pub mean: DVector<f64>,
    /// One unit vector in each column.
    pub axes: DMatrix<f64>,
    /// The sum of weighted squared offsets from the mean along each axis.
    pub scatters: Vec<f64>,
}

impl PrincipalAxes {
    /// `count` axes, after at most `iterations` steps. No matrix is larger than `count` times the length of a row.
    pub fn new(rows: &Rows, count: usize, iterations: usize, seed: u64, monitor: &Monitor) -> Self {
        let (scatter, dim) = (ScatterMatrix::new(rows, monitor), rows.dim());
        let (basis, within) = if count >= dim {
            (None, scatter.times(None))
        } else {
            let (basis, within) = scatter.iterate(count, iterations, &mut Rng::with_seed(seed));
            (Some(basis), within)
        };
        let eigen = within.symmetric_eigen();
        let mut order: Vec<usize> = (0..eigen.eigenvalues.len()).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        let sorted = eigen.eigenvectors.select_columns(&order);
        Self {
            mean: &scatter.origin + &scatter.shift,
            axes: if let Some(basis) = basis { basis * sorted } else { sorted },
            scatters: order.iter().map(|&at| eigen.eigenvalues[at].max(0.0)).collect(),
        }
    }
}

/// The offsets of some rows from `origin`, one in each column.
pub(crate) fn offsets(rows: &Rows, chosen: std::ops::Range<usize>, origin: &[f64]) -> DMatrix<f64> {
    let mut offsets = DMatrix::zeros(rows.dim(), chosen.len());
    with_reader!(rows, mut reader => vectorized!({
        for (offsets, row) in offsets.as_mut_slice().chunks_exact_mut(origin.len()).zip(chosen) {
            for ((offset, &value), origin) in offsets.iter_mut().zip(reader.row::<0>(row as u32)).zip(origin) {
                *offset = f64::from(value) - origin;
            }
        }
    }));
    offsets
}

/// The scatter matrix, as something to multiply by.
struct ScatterMatrix<'a> {
    rows: &'a Rows<'a>,
    monitor: &'a Monitor<'a>,
    /// The heaviest row. Offsets from it keep the digits of data far from zero.
    origin: DVector<f64>,
    /// From there to the mean.
    shift: DVector<f64>,
}

impl<'a> ScatterMatrix<'a> {
    fn new(rows: &'a Rows<'a>, monitor: &'a Monitor<'a>) -> Self {
        let origin = rows.row(first_highest(rows.weights().unwrap_or_default())).into();
        let mut matrix = Self { rows, monitor, origin, shift: DVector::zeros(rows.dim()) };
        let pull = matrix.sum_blocks(1, |first, block, sum| {
            sum.gemm(1.0, &block, &DVector::from_fn(block.ncols(), |at, _| rows.weight(first + at)), 1.0);
        });
        matrix.shift = pull.column(0) / (0..rows.len()).map(|row| rows.weight(row)).sum::<f64>();
        matrix
    }

    /// Adds up a matrix that is `columns` wide. `add` gets each block's first row, and its offsets from the origin.
    fn sum_blocks(&self, columns: usize, add: impl Fn(usize, DMatrix<f64>, &mut DMatrix<f64>) + Sync) -> DMatrix<f64> {
        let (n, dim) = (self.rows.len(), self.rows.dim());
        let size = SCATTER.block_values.div_ceil(dim).min(SCATTER.block_rows);
        let sum_part = |part: usize| {
            let mut sum = DMatrix::zeros(dim, columns);
            for first in (part * size..n).step_by(SCATTER.parts * size) {
                add(first, offsets(self.rows, first..n.min(first + size), self.origin.as_slice()), &mut sum);
            }
            sum
        };
        parallel::map(0..SCATTER.parts.min(n.div_ceil(size)), sum_part).into_iter().sum()
    }

    /// Its product with `basis`, or the matrix itself.
    fn times(&self, basis: Option<&DMatrix<f64>>) -> DMatrix<f64> {
        let (columns, transposed) = (basis.map_or(self.rows.dim(), DMatrix::ncols), basis.map(DMatrix::transpose));
        self.monitor.meter.count((1 + usize::from(basis.is_some())) * self.rows.len() * self.rows.dim() * columns);
        self.sum_blocks(columns, |first, mut block, sum| {
            for (row, mut column) in (first..).zip(block.column_iter_mut()) {
                column -= &self.shift;
                column *= self.rows.weight(row).sqrt();
            }
            let along = transposed.as_ref().map_or_else(|| block.transpose(), |basis| (basis * &block).transpose());
            sum.gemm(1.0, &block, &along, 1.0);
        })
    }

    /// An orthonormal basis for about the `count` widest axes, and the matrix within it.
    fn iterate(&self, count: usize, iterations: usize, rng: &mut Rng) -> (DMatrix<f64>, DMatrix<f64>) {
        let mut image = self.times(Some(&DMatrix::from_fn(self.rows.dim(), count, |_, _| rng.f64() - 0.5)));
        let (mut left, mut last_scatter) = (iterations, 0.0);
        loop {
            // The decomposition squares the entries, which could overflow.
            let largest = image.amax().max(f64::MIN_POSITIVE);
            let basis = (image / largest).qr().q();
            image = self.times(Some(&basis));
            let within = basis.transpose() * &image;
            left = left.saturating_sub(1);
            if left == 0 || within.trace() - last_scatter <= SCATTER.least_growth * last_scatter {
                return (basis, within);
            }
            last_scatter = within.trace();
        }
    }
}
