//! The distinct values of a column in rising order, and coarser views of them.

use std::collections::BinaryHeap;

use super::tuning::LINE;
use crate::objective::Loss;
use crate::rows::Rows;
use crate::runner::Monitor;

#[derive(Clone, Copy)]
pub(super) struct Value {
    pub at: f64,
    pub weight: f64,
}

/// Positions in a line, rising from 0 to its length. The values between two neighbors are a run.
pub(super) type Cuts = Vec<usize>;

pub(crate) struct Line {
    pub(super) values: Vec<Value>,
    /// False if the monitor stopped a long sort, which leaves a sample.
    pub is_whole: bool,
}

impl Line {
    pub fn new(rows: &Rows, monitor: &Monitor) -> Self {
        let value = |row| {
            let mut at = [0.0];
            rows.read(row, &mut at);
            Value { at: at[0], weight: rows.weight(row) }
        };
        let mut values: Vec<Value> = (0..rows.len()).map(value).collect();
        let is_whole = sort(&mut values, monitor);
        if !is_whole {
            let step = values.len().div_ceil(LINE.sorted_at_once);
            values = values
                .iter()
                .step_by(step)
                .map(|&value| Value { weight: step as f64 * value.weight, ..value })
                .collect();
            sort(&mut values, monitor);
        }
        values.dedup_by(|copy, kept| {
            kept.weight += if copy.at == kept.at { copy.weight } else { 0.0 };
            copy.at == kept.at
        });
        Self { values, is_whole }
    }

    pub fn places(&self) -> Vec<f64> {
        self.values.iter().map(|value| value.at).collect()
    }

    pub(super) fn runs<'a>(&'a self, cuts: &'a [usize]) -> impl Iterator<Item = &'a [Value]> {
        cuts.windows(2).map(|run| &self.values[run[0]..run[1]])
    }

    /// A rough solution: the run that seems costliest is cut in the middle until there are `runs`, or no more values.
    pub(super) fn halved(&self, runs: usize, loss: Loss) -> Cuts {
        let values = &self.values;
        let mut before = vec![0.0; values.len() + 1];
        values.iter().enumerate().for_each(|(at, value)| before[at + 1] = before[at] + value.weight);
        let ranked = |start: usize, end: usize| {
            let cost = (before[end] - before[start]) * loss.of_distance(values[end - 1].at - values[start].at);
            // The bits of numbers that are not negative sort as the numbers do.
            (end - start > 1).then_some((cost.to_bits(), start, end))
        };
        let (mut cuts, mut heap) = (vec![0, values.len()], BinaryHeap::from_iter(ranked(0, values.len())));
        while let Some((_, start, end)) = heap.pop().filter(|_| cuts.len() <= runs) {
            let middle = values[start].at.midpoint(values[end - 1].at);
            let cut = start + values[start..end].partition_point(|value| value.at < middle).max(1);
            cuts.push(cut);
            heap.extend([ranked(start, cut), ranked(cut, end)].into_iter().flatten());
        }
        cuts.sort_unstable();
        cuts
    }

    /// The runs of the values that are nearest to each of some centers.
    pub(super) fn split_among(&self, centers: &[f64]) -> Cuts {
        let mut centers = centers.to_vec();
        centers.sort_unstable_by(f64::total_cmp);
        let border = |pair: &[f64]| self.values.partition_point(|value| value.at - pair[0] <= pair[1] - value.at);
        let mut cuts: Cuts = [0].into_iter().chain(centers.windows(2).map(border)).chain([self.values.len()]).collect();
        cuts.dedup();
        cuts
    }
}

/// The mean of a run, with all its weight. It is summed about the heaviest value, which it may have to hit exactly.
pub(super) fn mean(run: &[Value]) -> Value {
    let origin = run.iter().fold(run[0], |best, &value| if value.weight > best.weight { value } else { best }).at;
    let add = |(weight, moment), value: &Value| (weight + value.weight, moment + value.weight * (value.at - origin));
    let (weight, moment) = run.iter().fold((0.0, 0.0), add);
    Value { at: origin + moment / weight, weight }
}

/// Says whether it finished.
fn sort(values: &mut [Value], monitor: &Monitor) -> bool {
    let order = |a: &Value, b: &Value| a.at.total_cmp(&b.at);
    if values.len() <= LINE.sorted_at_once {
        values.sort_unstable_by(order);
        return true;
    }
    if monitor.must_stop() {
        return false;
    }
    let (low, _, high) = values.select_nth_unstable_by(values.len() / 2, order);
    let (low, high) = rayon::join(|| sort(low, monitor), || sort(high, monitor));
    low && high
}
