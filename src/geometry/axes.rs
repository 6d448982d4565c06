//! Principal axes.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use crate::problem::Points;

/// The axes of the weighted scatter matrix, widest first.
pub(crate) struct Spectrum {
    /// The sum of weighted squared offsets from the mean along each axis.
    pub scatters: Vec<f64>,
    pub axes: Vec<Vec<f64>>,
}

impl Spectrum {
    pub fn new(points: &Points) -> Self {
        const BLOCK: usize = 256;
        const PARTS: usize = 16;
        let (n, dim) = (points.rows(), points.dim());
        // Offsets from the heaviest row keep the digits of data far from zero.
        let heaviest = (0..n).fold(0, |best, row| if points.weight(row) > points.weight(best) { row } else { best });
        let origin = DVector::from_vec(points.row(heaviest));
        let offset = |row: usize, into: &mut DVector<f64>| {
            points.read(row, into.as_mut_slice());
            *into -= &origin;
        };
        let (mut shift, mut weight, mut row_offset) = (DVector::zeros(dim), 0.0, DVector::zeros(dim));
        for row in 0..n {
            offset(row, &mut row_offset);
            shift.axpy(points.weight(row), &row_offset, 1.0);
            weight += points.weight(row);
        }
        shift /= weight;
        let part_scatter = |part: usize| {
            let (mut scatter, mut row_offset) = (DMatrix::zeros(dim, dim), DVector::zeros(dim));
            for first in (part * BLOCK..n).step_by(PARTS * BLOCK) {
                let mut block = DMatrix::zeros(dim, BLOCK.min(n - first));
                for (row, mut column) in (first..).zip(block.column_iter_mut()) {
                    offset(row, &mut row_offset);
                    row_offset -= &shift;
                    column.axpy(points.weight(row).sqrt(), &row_offset, 0.0);
                }
                scatter.gemm(1.0, &block, &block.transpose(), 1.0);
            }
            scatter
        };
        let parts: Vec<DMatrix<f64>> = (0..PARTS.min(n.div_ceil(BLOCK))).into_par_iter().map(part_scatter).collect();
        let eigen = parts.into_iter().sum::<DMatrix<f64>>().symmetric_eigen();
        let mut order: Vec<usize> = (0..dim).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[b].total_cmp(&eigen.eigenvalues[a]));
        Self {
            scatters: order.iter().map(|&at| eigen.eigenvalues[at].max(0.0)).collect(),
            axes: order.iter().map(|&at| eigen.eigenvectors.column(at).iter().copied().collect()).collect(),
        }
    }
}
