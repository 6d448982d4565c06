//! Ward's method: merging the two clusters whose union raises the k-means cost least, again and again.

use rayon::prelude::*;

use crate::numeric::squared_distance;
use crate::rows::Rows;
use crate::runner::Monitor;

/// Merges a few rows of positive weight into at most `count` groups, with equal rows in one. It takes a table of all
/// pairs.
pub(crate) fn merge_into(rows: &Rows, count: usize, monitor: &Monitor) -> Vec<Vec<u32>> {
    let (size, dim, values) = (rows.len(), rows.dim(), rows.to_f64());
    let mut masses: Vec<f64> = (0..size).map(|row| rows.weight(row)).collect();
    // For each group, what it costs to merge with each earlier one.
    let costs_of = |(own, row): (usize, &[f64])| {
        let mut costs = vec![0.0; own];
        vectorized!({
            for ((cost, other), mass) in costs.iter_mut().zip(values.chunks_exact(dim)).zip(&masses) {
                *cost = squared_distance(row, other) / (mass.recip() + masses[own].recip());
            }
        });
        costs
    };
    let at_once = rows.rows_per_task().div_ceil(size);
    let mut costs: Vec<Vec<f64>> = values.par_chunks(dim).enumerate().with_min_len(at_once).map(costs_of).collect();
    monitor.meter.count(size * size / 2 * dim);

    let (mut groups, mut left): (Vec<Vec<u32>>, Vec<usize>) = (0..size).map(|row| (vec![row as u32], row)).unzip();
    // Each group's cheapest partner among the earlier ones.
    let cheapest = |costs: &[f64], left: &[usize]| {
        let earlier = left.iter().take_while(|&&other| other < costs.len());
        earlier.map(|&other| (costs[other].abs().to_bits(), other)).min().unwrap_or((u64::MAX, 0))
    };
    let mut partners: Vec<_> = costs.iter().map(|costs| cheapest(costs, &left)).collect();
    while let Some(&going) = left[1..].iter().min_by_key(|&&own| partners[own].0) {
        if left.len() <= count && partners[going].0 > 0 {
            break;
        }
        let staying = partners[going].1;
        left.retain(|&group| group != going);
        for &other in left.iter().filter(|&&other| other != staying) {
            // The formula of Lance and Williams.
            let total = masses[staying] + masses[going] + masses[other];
            let part =
                |group: usize| (masses[group] + masses[other]) / total * costs[group.max(other)][group.min(other)];
            costs[staying.max(other)][staying.min(other)] =
                part(staying) + part(going) - masses[other] / total * costs[going][staying];
        }
        masses[staying] += masses[going];
        let joining = std::mem::take(&mut groups[going]);
        groups[staying].extend(joining);
        // A union is never a cheaper partner than both its parts were.
        for &own in &left {
            if own == staying || [staying, going].contains(&partners[own].1) {
                partners[own] = cheapest(&costs[own], &left);
            }
        }
    }
    groups.retain(|group| !group.is_empty());
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_merge_is_the_cheapest_by_a_recount() {
        let (mut rng, monitor) = (fastrand::Rng::with_seed(1), Monitor::silent());
        let values: Vec<f64> = (0..90).map(|_| rng.f64()).collect();
        let rows = Rows::new(values, 3).with_weights((0..30).map(|_| 0.1 + rng.f64()).collect());
        let cost = |group: &[u32]| {
            let all = || group.iter().map(|&row| (rows.row(row as usize), rows.weight(row as usize)));
            let pairs = all().flat_map(|a| all().map(move |b| a.1 * b.1 * squared_distance(&a.0, &b.0)));
            pairs.sum::<f64>() / (2.0 * all().map(|row| row.1).sum::<f64>())
        };
        let total = |groups: &[Vec<u32>]| groups.iter().map(|group| cost(group)).sum::<f64>();
        for count in 1..30 {
            let (more, fewer) = (merge_into(&rows, count + 1, &monitor), merge_into(&rows, count, &monitor));
            let pairs = more.iter().enumerate().flat_map(|(at, one)| more[..at].iter().map(move |other| (one, other)));
            let rises = pairs.map(|(one, other)| cost(&[&one[..], other].concat()) - cost(one) - cost(other));
            assert_eq!(fewer.len(), count);
            assert!((total(&fewer) - total(&more) - rises.fold(f64::MAX, f64::min)).abs() < 1e-12);
        }
    }
}
