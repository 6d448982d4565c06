//! The operations of a backend.

use std::convert::Infallible;
use std::ops::Range;

use crate::backend::blocks::{Block, Query, Ranking};
use crate::backend::operations::{Backend, FreeSwaps, Projected, SiteSwaps};
use crate::backend::regions::{AT_REST, REPAIR, Repaired, Repartitioned, SwapRegion, TOUCHING, step_length};
use crate::backend::tables::{Completion, Hold, Kick, MIN_GAIN, Neighborhood, PartialSet, SiteRegion, Table};
use crate::backend::targets::{Labelled, Targets};
use crate::numeric::{projection, squared_distance, squared_length};
use crate::rows::Rows;
use crate::runner::Monitor;

#[derive(Clone, Copy)]
pub(in crate::backend) struct ScalarBackend<'m>(pub &'m Monitor<'m>);

/// The squared distance from `row` to each of `centers` with its position, nearest first.
fn sorted<'c>(row: &[f64], centers: impl Iterator<Item = &'c [f64]>) -> Vec<(f64, u32)> {
    let mut all: Vec<_> = centers.map(|center| squared_distance(row, center)).zip(0..).collect();
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    all
}

impl Backend for ScalarBackend<'_> {
    type Error = Infallible;

    fn nearest(self, query: Query) -> Result<Vec<Ranking>, Infallible> {
        let Query { rows, blocks, centers, lists, places } = query;
        let rank = |(block, list): (&Block, &&[u32])| {
            let listed = centers.select(list).to_f64();
            self.0.meter.count(block.members.len() * listed.len());
            let nearest =
                |&row: &u32| sorted(&rows.row(row as usize), listed.chunks(rows.dim())).into_iter().take(places);
            let entries = block
                .members
                .iter()
                .flat_map(nearest)
                .map(|(squared, at)| ((squared * block.frame.zoom.powi(2)) as f32, at));
            Ranking { places: places.min(list.len()), entries: entries.collect() }
        };
        Ok(blocks.iter().zip(lists).map(rank).collect())
    }

    fn label(self, rows: &Rows, range: Range<usize>, targets: &Targets, found: Labelled) -> Result<(), Infallible> {
        self.0.meter.count(range.len() * targets.centers.len());
        for (at, row) in range.enumerate() {
            (found.1[at], found.0[at]) = sorted(&rows.row(row), targets.centers.chunks(rows.dim()))[0];
        }
        Ok(())
    }

    fn project(self, rows: &Rows, axes: &[f64], near: &[f64]) -> Result<Option<Projected>, Infallible> {
        let along = |row| axes.chunks(rows.dim()).map(move |axis| projection(&rows.row(row), near, axis));
        Ok(Some((Rows::new(Vec::from_iter((0..rows.len()).flat_map(along)), axes.len() / rows.dim()), near.to_vec())))
    }

    fn repair_free<P: Send + Sync, T: Send>(self, swaps: &FreeSwaps<P, T>) -> Result<Vec<T>, Infallible> {
        let price = |at: usize| {
            let (region, proposal) = (swaps.propose)(at)?;
            let (cost, labels, centers) = repair_region(&region);
            let mut counts = vec![0; centers.len() / region.rows.dim()];
            labels.iter().for_each(|&label| counts[usize::from(label)] += 1);
            let partition = Some(Repartitioned { labels: &labels, counts: &counts, centers: &centers });
            Some((swaps.confirm)(&region, proposal, Repaired { cost, partition }))
        };
        Ok((0..swaps.count).filter_map(price).collect())
    }

    fn repair_sites<R: SiteRegion, T: Send>(self, swaps: &SiteSwaps<R, T>) -> Result<Vec<T>, Infallible> {
        let price = |mut region: R| {
            let (table, kicks) = region.parts();
            let costs = kicks.iter_mut().map(|kick| repair_kick(table, kick) as f32).collect();
            (swaps.confirm)(region, costs)
        };
        Ok((0..swaps.count).filter_map(swaps.propose).flat_map(price).collect())
    }

    fn complete(self, around: &Neighborhood, sets: &[PartialSet]) -> Result<Vec<Option<Completion>>, Infallible> {
        let best = |set: &PartialSet| {
            let lasts =
                set.last_from.map_or(vec![None], |from| around.closed[from..].iter().copied().map(Some).collect());
            let paid = |client: usize, last: Option<u32>| {
                set.open
                    .iter()
                    .chain(&last)
                    .map(|&site| around.costs.column(site)[client])
                    .fold(f64::INFINITY, f64::min)
            };
            let priced =
                lasts.into_iter().map(|last| ((0..around.costs.clients).map(|client| paid(client, last)).sum(), last));
            priced.min_by(|a: &Completion, b| a.0.total_cmp(&b.0))
        };
        Ok(sets.iter().map(best).collect())
    }
}

/// The cost, the labels and the centers that the repair steps reach. It makes no Hartigan sweeps.
pub(in crate::backend) fn repair_region(region: &SwapRegion) -> (f64, Vec<u8>, Vec<f64>) {
    let SwapRegion { rows, power, .. } = *region;
    let (dim, mut centers, mut last, mut labels) = (rows.dim(), region.centers.clone(), f64::INFINITY, Vec::new());
    for _ in 0..REPAIR.most_steps {
        let (mut sums, mut cost) = (vec![(vec![0.0; dim], 0.0, 0.0); centers.len() / dim], 0.0);
        labels.clear();
        for member in region.clusters.concat() {
            let row: Vec<f64> = region.frame.local(&rows.row(member as usize)).collect();
            let weight = region.local_weight(rows.weight(member as usize));
            let mut open =
                sorted(&row, centers.chunks(dim)).into_iter().filter(|&(_, at)| Some(at as usize) != region.closing);
            let (squared, at) = open.next().unwrap();
            let (center, (pull, stiffness, held)) = (&centers[at as usize * dim..], &mut sums[at as usize]);
            labels.push(at as u8);
            if power != 2.0 && squared < TOUCHING {
                *held += weight;
                continue;
            }
            let spring = weight * squared.powf(power / 2.0 - 1.0);
            (cost, *stiffness) = (cost + spring * squared, *stiffness + spring);
            (0..dim).for_each(|axis| pull[axis] += spring * (row[axis] - center[axis]));
        }
        for (at, (center, (pull, stiffness, held))) in centers.chunks_mut(dim).zip(sums).enumerate() {
            if region.is_pinned(at) || stiffness == 0.0 {
                continue;
            }
            let share = if power == 1.0 {
                (1.0 - held / squared_length(&pull).sqrt()).max(0.0)
            } else {
                stiffness / (stiffness + held)
            };
            cost -= if power == 2.0 { squared_length(&pull) / stiffness } else { 0.0 };
            (0..dim).for_each(|axis| center[axis] += step_length(power) * share * pull[axis] / stiffness);
        }
        let fall = (std::mem::replace(&mut last, cost) - cost).abs();
        if cost - REPAIR.patience * fall > region.bar || fall < AT_REST {
            break;
        }
    }
    (last, labels, centers)
}

fn table_cost(table: &Table, open: &[u32]) -> f64 {
    let nearest = |row: &[f32]| open.iter().map(|&site| row[site as usize]).fold(f32::MAX, f32::min);
    table.costs.chunks(table.width).map(|row| f64::from(nearest(row))).sum()
}

/// Every swap is priced from scratch.
fn repair_kick(table: &Table, kick: &mut Kick) -> f64 {
    let mut released = !kick.holds.contains(&Hold::AtFirst);
    for _ in 0..REPAIR.most_swaps {
        let mut best = (table_cost(table, &kick.open) - f64::from(MIN_GAIN), None);
        for at in (0..kick.open.len())
            .filter(|&at| kick.holds[at] == Hold::Free || (released && kick.holds[at] == Hold::AtFirst))
        {
            for site in 0..table.sites as u32 {
                let mut open = kick.open.clone();
                open[at] = site;
                if table_cost(table, &open) < best.0 {
                    best = (table_cost(table, &open), Some(open));
                }
            }
        }
        match best.1 {
            Some(open) => kick.open = open,
            None if released => break,
            None => released = true,
        }
    }
    table_cost(table, &kick.open)
}
