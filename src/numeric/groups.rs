//! Between labels and lists of members.

use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::parallel::{self, TASK_VALUES, shared};

/// Items by their keys, and otherwise in the order in which they came.
pub(crate) struct Grouped<T> {
    items: Vec<T>,
    /// Where those of each key end.
    ends: Vec<u32>,
}

impl<T: Copy + Default> Grouped<T> {
    /// Each item comes with a key below `keys`.
    pub fn new(keyed: impl ExactSizeIterator<Item = (usize, T)> + Clone, keys: usize) -> Self {
        let (mut ends, mut items, mut total) = (vec![0u32; keys], vec![T::default(); keyed.len()], 0);
        keyed.clone().for_each(|(key, _)| ends[key] += 1);
        ends.iter_mut().for_each(|size| (*size, total) = (total, total + *size));
        for (key, item) in keyed {
            items[ends[key] as usize] = item;
            ends[key] += 1;
        }
        Self { items, ends }
    }

    pub fn of(&self, key: usize) -> &[T] {
        &self.items[key.checked_sub(1).map_or(0, |last| self.ends[last]) as usize..self.ends[key] as usize]
    }

    /// The items with one key in all `parts`.
    pub fn gather(parts: &[Self], key: usize) -> Vec<T> {
        let mut all = Vec::with_capacity(parts.iter().map(|part| part.of(key).len()).sum());
        parts.iter().for_each(|part| all.extend_from_slice(part.of(key)));
        all
    }
}

/// The rows that have each label.
pub(crate) fn group_by_label(labels: &[u32], centers: usize) -> Vec<Vec<u32>> {
    let size = (labels.len() / rayon::current_num_threads() + 1).max(TASK_VALUES).max(2 * centers);
    let group = |(labels, first): (&[u32], usize)| {
        Grouped::new(labels.iter().enumerate().map(|(at, &label)| (label as usize, (first + at) as u32)), centers)
    };
    let parts = &parallel::map(labels.chunks(size).zip((0..).step_by(size)), group);
    let at_once = TASK_VALUES * centers / labels.len().max(1);
    (0..centers).into_par_iter().with_min_len(at_once).map(|label| Grouped::gather(parts, label)).collect()
}

/// The label of each of the `rows`, given those that have each. It is `u32::MAX` for a row in no group.
pub(crate) fn labels_of_groups<'a>(groups: impl Iterator<Item = &'a Vec<u32>>, rows: usize) -> Vec<u32> {
    let (mut labels, groups) = (vec![u32::MAX; rows], Vec::from_iter(groups));
    let (places, at_once) = (shared(&mut labels), TASK_VALUES * groups.len() / rows.max(1));
    groups.par_iter().enumerate().with_min_len(at_once).for_each(|(label, members)| {
        members.iter().for_each(|&row| places[row as usize].store(label as u32, Relaxed));
    });
    labels
}
