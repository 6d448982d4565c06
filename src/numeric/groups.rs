//! Between labels and lists of members.

/// The rows that have each label.
pub(crate) fn group_by_label(labels: &[u32], centers: usize) -> Vec<Vec<u32>> {
    let mut sizes = vec![0; centers];
    labels.iter().for_each(|&label| sizes[label as usize] += 1);
    let mut groups: Vec<Vec<u32>> = sizes.into_iter().map(Vec::with_capacity).collect();
    labels.iter().enumerate().for_each(|(row, &label)| groups[label as usize].push(row as u32));
    groups
}

/// The label of each of the `rows`, given those that have each. It is `u32::MAX` for a row in no group.
pub(crate) fn labels_of_groups<'a>(groups: impl Iterator<Item = &'a Vec<u32>>, rows: usize) -> Vec<u32> {
    let mut labels = vec![u32::MAX; rows];
    groups.zip(0..).for_each(|(members, label)| members.iter().for_each(|&row| labels[row as usize] = label));
    labels
}
