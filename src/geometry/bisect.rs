//! Cutting rows into cells on a GPU. Each round finds every cell's principal direction, and the costliest are cut at
//! their means.

use super::cells::Cells;
use super::cutter::Limit;
use super::nearest::group_by_label;
use crate::backend::{Clustering, Devices, Survey};
use crate::rows::Rows;
use crate::tuning;

/// As [`Cells::new`]. The CPU makes the cuts that a GPU does not.
pub(crate) fn cut_cells(rows: &Rows, limit: Limit, devices: &Devices) -> Cells {
    let (monitor, dim) = (devices.monitor(), rows.dim());
    if !devices.uses_gpu() || rows.len() * dim < tuning::GPU_CUT_LEAST_VALUES {
        return Cells::new(rows, limit, monitor);
    }
    let (mut labels, mut centers, mut is_whole) = (vec![0; rows.len()], rows.row(0), vec![false]);
    for round in 0.. {
        let count = is_whole.len();
        if count >= limit.cells || limit.must_stop(count, monitor) {
            break;
        }
        let clustering = Clustering { rows, labels: &labels, centers: &Rows::new(&centers[..], dim), fixed: 0 };
        let Some(Survey { census, offsets }) = devices.survey(clustering, tuning::CUT_ITERATIONS + 1, round) else {
            break;
        };
        let mut below = vec![0; count];
        labels.iter().zip(&offsets).for_each(|(&cell, &offset)| below[cell as usize] += u32::from(offset < 0.0));
        (0..count).for_each(|cell| is_whole[cell] |= below[cell] == 0 || below[cell] == census.counts[cell]);
        let price =
            |cell: usize| if is_whole[cell] { 0.0 } else { limit.price(census.masses[cell], census.costs[cell]) };
        let chosen = limit.next_cuts(&Vec::from_iter((0..count).map(price)));
        if chosen.is_empty() {
            break;
        }
        let mut heirs = Vec::from_iter(0..count as u32);
        centers = census.centers;
        for cell in chosen {
            heirs[cell] = is_whole.len() as u32;
            centers.extend_from_within(cell * dim..(cell + 1) * dim);
            is_whole.push(false);
        }
        for (label, &offset) in labels.iter_mut().zip(&offsets) {
            *label = std::hint::select_unpredictable(offset < 0.0, heirs[*label as usize], *label);
        }
    }
    Cells::from_groups(rows, &group_by_label(&labels, is_whole.len()), limit, monitor)
}
