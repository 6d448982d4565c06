//! The passes of a [`Partition`] on a GPU. One that returns no figure does not wait, so a fault may show in a later
//! one.

use std::sync::Arc;

use super::state::State;
use crate::backend::gpu::Fault;
use crate::backend::gpu::matrices::{HALF_ROUNDING, half_floor};
use crate::backend::gpu::session::GpuBackend;
use crate::backend::partition::clustering::Clustering;
use crate::backend::partition::clusters::{Cells, Clients, Cluster, Moved};
use crate::backend::partition::interface::{Cut, Merged, Partition, Passes, Scope};
use crate::backend::partition::merge::merge_cheapest;
use crate::backend::simd::Cutter;
use crate::geometry::rough_cost;
use crate::numeric::{labels_of_groups, median};

/// For notes.
const WORK: &str = "moving rows between clusters";

pub(in crate::backend) struct GpuPartition<'a> {
    clients: Clients<'a>,
    /// `None` once a pass has failed or been declined, and once the partition has ended.
    state: Option<State<'a>>,
    len: usize,
    /// That of a usual cluster at the start; 0 if it is not known.
    squared_radius: f64,
    /// Whether its clusters have rows yet.
    has_labels: bool,
    /// The centers, if they have come down since they last moved.
    known: Option<Vec<f64>>,
}

impl<'a> GpuPartition<'a> {
    /// From some clusters, or else from all rows in one, which then begins on any sketch. `None` unless a GPU is in use
    /// and takes the rows, which are dense.
    pub fn new(clients: Clients<'a>, start: Option<&Clustering>) -> Option<Self> {
        let (rows, len) = (clients.rows, start.map_or(1, Clustering::len));
        let state = clients.context.devices.on_gpu(WORK, |gpu| {
            let held = start.map_or(clients.sketch.map(|it| &it.0), |start| start.on_gpu.as_ref().map(|it| &it.pages));
            let pages = held.map_or_else(|| gpu.pages(rows), |pages| Ok(Arc::clone(pages)))?;
            State::new(gpu.batch(), rows, pages, clients.fixed, len + clients.spare_clusters.min(rows.len()))
        });
        let sized = start.into_iter().flat_map(|start| start.iter()).filter(|cluster| cluster.cost > 0.0);
        let squared_radius = median(sized.map(|cluster| cluster.cost / cluster.mass).collect()).unwrap_or(0.0);
        let mut partition = Self { clients, state: Some(state?), len, squared_radius, has_labels: true, known: None };
        start.map_or(Some(()), |start| partition.load(start)).map(|()| partition)
    }

    fn run<T>(&mut self, work: impl FnOnce(&mut State<'a>, GpuBackend<'a>) -> Result<T, Fault>) -> Option<T> {
        let mut state = self.state.take()?;
        let result = self.clients.context.devices.on_gpu(WORK, |gpu| work(&mut state, gpu))?;
        (self.len, self.known, self.state) = (state.len(), None, Some(state));
        Some(result)
    }

    fn load(&mut self, start: &Clustering) -> Option<()> {
        let (clients, sizes) = (self.clients, start.sizes());
        let largest = (0..sizes.len()).max_by_key(|&at| sizes[at])?;
        self.has_labels = sizes[largest] > 0;
        let centers = start.on_gpu.is_none().then(|| clients.centers(start));
        self.run(|state, _| {
            let labels = match &start.on_gpu {
                Some(on_gpu) => on_gpu.labels.clone(),
                None if sizes[largest] > 0 => {
                    let labels = labels_of_groups(start.iter().map(|cluster| &cluster.members), state.rows.len());
                    assert!(!labels.contains(&u32::MAX), "each row has a cluster");
                    state.batch.upload(&labels)
                }
                None => state.proposed.clone(),
            };
            let narrow = match (&start.on_gpu, &centers) {
                (Some(on_gpu), _) => on_gpu.centers.clone(),
                (None, centers) => state.upload_centers(centers.as_deref().unwrap_or_default()),
            };
            state.load(&labels, &narrow, start.len());
            state.largest = largest;
            Ok(())
        })?;
        self.known = centers;
        Some(())
    }

    /// A step among all centers measures each row from its own. The first, and one that leaves a center idle, is taken
    /// with exact labels instead.
    fn step_among_all(&mut self) -> Option<Moved> {
        let (clients, before, mut earlier) = (self.clients, self.centers()?, Vec::new());
        if self.has_labels {
            let (rows, stats, centers) = self.run(|state, _| {
                let moves = state.count_moves(|state| state.lloyd(Scope::All, 1));
                let (done, stats, centers) = state.finish_with_centers()?;
                if let Some(labels) = state.scratch.earlier.as_ref().filter(|_| stats.iter().any(|it| it.count == 0)) {
                    earlier = state.batch.read(labels, labels.len)?;
                }
                Ok((done.read(&moves)?[0].0 as usize, stats, centers))
            })?;
            if earlier.is_empty() {
                self.known = Some(centers.concat());
                return Some(Moved { rows, cost: Some(stats.iter().map(|stats| stats.cost).sum()) });
            }
        }
        let (clusters, moved) = clients.lloyd_step(&clients.labelled(&before, &earlier))?;
        self.load(&clusters.into()).map(|()| moved)
    }
}

impl Partition for GpuPartition<'_> {
    fn len(&self) -> usize {
        self.len
    }

    fn centers(&mut self) -> Option<Vec<f64>> {
        if self.known.is_none() {
            let (.., centers) = self.run(|state, _| {
                state.measure(2);
                state.finish_with_centers()
            })?;
            self.known = Some(centers.concat());
        }
        self.known.clone()
    }

    fn lloyd(&mut self, among: Scope, steps: usize) -> Option<Moved> {
        if let Scope::All = among {
            return self.step_among_all();
        }
        self.run(|state, _| {
            let moves = state.count_moves(|state| state.lloyd(among, steps));
            Ok(Moved { rows: state.finish()?.0.read(&moves)?[0].0 as usize, cost: None })
        })
    }

    fn hartigan(&mut self, passes: &Passes) -> Option<bool> {
        let squared_radius = self.squared_radius;
        self.run(|state, gpu| {
            // A scan only names candidates, which `f16` does well unless the clusters are tiny beside all rows.
            let floor = f64::from(half_floor(state.pages.dim) / HALF_ROUNDING).powi(2) * state.squared_unit();
            let tile = if squared_radius > floor { gpu.quickest_tile(&state.pages)? } else { state.pages.tile() };
            let all = |state: &mut State| {
                passes.scan.inspect(|&among| state.scan(among, tile));
                state.hartigan(passes.over(state.rows));
            };
            let has_settled = if passes.may_settle {
                let moves = state.count_moves(all);
                state.finish()?.0.read(&moves)?[0].0 == 0
            } else {
                all(state);
                state.batch.submit();
                false
            };
            Ok(!has_settled && !state.batch.must_stop())
        })
    }

    /// Bisecting is declined once no cell has rows on both sides, as `f64` may still tell them apart.
    fn price_splits(&mut self, rule: Cut) -> Option<Vec<f64>> {
        let (Clients { fixed, loss, context, .. }, is_at_mean) = (self.clients, matches!(rule, Cut::Bisect));
        let seed = if let Cut::Best { round } = rule { context.seed as u32 ^ round } else { self.len as u32 };
        let (mut gains, stats) = self.run(|state, _| state.price_cuts(is_at_mean, seed as usize))?;
        gains[..fixed].fill(0.0);
        if is_at_mean {
            let parted = gains.iter_mut().zip(stats).filter(|(gain, _)| **gain > 0.0);
            parted.for_each(|(gain, stats)| *gain = rough_cost(stats.mass, stats.cost, loss.power()));
            self.state.take_if(|_| gains.iter().all(|&gain| gain == 0.0));
        }
        self.state.as_ref().map(|_| gains)
    }

    fn split(&mut self, clusters: &[u32]) {
        self.run(|state, _| {
            state.split(clusters);
            Ok(())
        });
    }

    fn merge(&mut self, parents: &[u32]) -> Option<Merged> {
        let (clients, k) = (self.clients, self.len);
        let mut gaps = self.run(|state, _| state.price_mergers(parents))?;
        let partners = gaps.partners();
        let merged = merge_cheapest(&clients, &mut gaps, vec![Vec::new(); k], partners, parents.len());
        self.run(|state, _| {
            state.merge(&merged.heirs, k - parents.len());
            Ok(merged)
        })
    }

    fn take(&mut self) -> Option<Clustering> {
        let clients = self.clients;
        let (mut clusters, on_gpu) = self.run(|state, gpu| {
            if state.pages.dim != clients.dim() {
                state.rebase(gpu.pages(clients.rows)?);
            }
            state.conclude()
        })?;
        self.state = None;
        clusters
            .iter_mut()
            .zip(clients.fixed_centers.chunks(clients.dim()))
            .for_each(|(it, exact): (&mut Cluster, _)| it.center = exact.to_vec());
        Some(Clustering::on_gpu(clusters, on_gpu))
    }

    fn take_cells(&mut self) -> Option<Cells> {
        let mut clusters = self.take()?.groups(&self.clients);
        clusters.retain(|cluster| !cluster.members.is_empty());
        Some(Cutter::new(self.clients, clusters).into_cells())
    }
}
