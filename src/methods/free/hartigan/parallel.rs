//! The passes and the splits on a GPU. The host's partition is brought up to date after each call, so that the CPU can go
//! on from there whenever one returns `None`.

use super::partition::{Partition, RowState};
use super::passes::Pass;
use crate::backend::{CANDIDATES, Choices, Clustering, Devices, Passed};
use crate::rows::Rows;
use crate::tuning;

fn on_gpu<T>(partition: &Partition, call: impl FnOnce(&Devices, Clustering) -> Option<T>) -> Option<T> {
    let (clients, devices) = (partition.clients, partition.clients.context.devices);
    devices.uses_gpu().then_some(())?;
    let (labels, centers) = (&partition.labels(), &Rows::new(partition.centers(), clients.dim()));
    call(devices, Clustering { rows: clients.rows, labels, centers, fixed: clients.fixed })
}

/// Scans the vicinities, or else all centers, and makes the passes. Returns the rows that have another label after them.
pub(super) fn scan(
    partition: &mut Partition,
    vicinities: Option<&[Vec<u32>]>,
    passes: impl Iterator<Item = Pass>,
) -> Option<usize> {
    let passed = on_gpu(partition, |devices, clustering| {
        let all = Vec::from_iter(0..clustering.centers.len() as u32);
        let lists = Vec::from_iter((0..all.len()).map(|own| vicinities.map_or(&all[..], |lists| &lists[own])));
        devices.hartigan(clustering, Choices::Among(&lists), &Vec::from_iter(passes.map(Pass::in_parallel)))
    })?;
    Some(adopt(partition, passed))
}

/// Makes passes over the candidates that the rows have.
pub(super) fn revisit(partition: &mut Partition, passes: impl Iterator<Item = Pass>) -> Option<usize> {
    let passed = on_gpu(partition, |devices, clustering| {
        let known = Vec::from_iter(partition.states.iter().map(|state| state.candidates));
        devices.hartigan(clustering, Choices::Known(&known), &Vec::from_iter(passes.map(Pass::in_parallel)))
    })?;
    Some(adopt(partition, passed))
}

/// How far each row lies from its mean along its cluster's principal direction.
pub(super) fn offsets(partition: &Partition, seed: u64) -> Option<Vec<f32>> {
    on_gpu(partition, |devices, clustering| devices.survey(clustering, tuning::SPLIT_ITERATIONS + 1, seed as u32))
        .map(|survey| survey.offsets)
}

fn adopt(partition: &mut Partition, Passed { labels, candidates, census }: Passed) -> usize {
    let mut moved = 0;
    for (row, (state, label)) in partition.states.iter_mut().zip(labels).enumerate() {
        moved += usize::from(state.label != label);
        let candidates = candidates.get(row).copied().unwrap_or(state.candidates);
        *state = RowState { label, candidates, contenders: CANDIDATES as u8, skips: 0 };
    }
    partition.recenter(&census);
    partition.checkpoint();
    moved
}
