//! A partition that works out every mean afresh whenever it needs one.

use crate::backend::blocks::CANDIDATES;
use crate::backend::partition::clustering::Clustering;
use crate::backend::partition::clusters::{Cells, Clients, Cluster, Moved};
use crate::backend::partition::interface::{Cut, Merged, Partition, Passes, Scope};
use crate::backend::partition::links::Links;
use crate::numeric::{dot, group_by_label, labels_of_groups, squared_distance, squared_length};
use crate::rows::Rows;

pub(crate) struct ScalarPartition<'a> {
    clients: Clients<'a>,
    rows: Vec<Vec<f64>>,
    labels: Vec<u32>,
    centers: Vec<Vec<f64>>,
    candidates: Vec<[u32; CANDIDATES]>,
    /// The rows that would leave each cluster.
    leaving: Vec<Vec<u32>>,
}

impl<'a> ScalarPartition<'a> {
    pub fn new(clients: Clients<'a>, clusters: &[Cluster]) -> Self {
        Self {
            clients,
            rows: (0..clients.rows.len()).map(|row| clients.rows.row(row)).collect(),
            labels: labels_of_groups(clusters.iter().map(|cluster| &cluster.members), clients.rows.len()),
            centers: clients.centers(clusters).chunks(clients.dim()).map(Vec::from).collect(),
            candidates: Vec::new(),
            leaving: Vec::new(),
        }
    }

    fn groups(&self) -> Vec<Vec<u32>> {
        group_by_label(&self.labels, self.centers.len())
    }

    fn weight(&self, row: u32) -> f64 {
        self.clients.rows.weight(row as usize)
    }

    fn mass(&self, members: &[u32]) -> f64 {
        members.iter().map(|&row| self.weight(row)).sum()
    }

    /// The best center of some rows in the place of a cluster.
    fn center(&self, cluster: usize, members: &[u32]) -> Vec<f64> {
        if cluster < self.clients.fixed || members.is_empty() {
            return self.centers[cluster].clone();
        }
        let (first, mass) = (&self.rows[members[0] as usize], self.mass(members));
        let pull = |axis: usize, row: u32| self.weight(row) * (self.rows[row as usize][axis] - first[axis]);
        (0..first.len())
            .map(|axis| first[axis] + members.iter().map(|&row| pull(axis, row)).sum::<f64>() / mass)
            .collect()
    }

    /// What they cost there.
    fn cost(&self, cluster: usize, members: &[u32]) -> f64 {
        let center = self.center(cluster, members);
        members.iter().map(|&row| self.weight(row) * squared_distance(&self.rows[row as usize], &center)).sum()
    }

    fn recenter(&mut self) {
        self.centers = self.groups().iter().enumerate().map(|(at, members)| self.center(at, members)).collect();
    }

    /// The centers that a row meets with their squared distances, nearest first.
    fn ranked(&self, row: usize, among: Scope) -> Vec<(f64, u32)> {
        let met = match among {
            Scope::All => (0..self.centers.len() as u32).collect(),
            Scope::Neighbors(lists) => lists[self.labels[row] as usize].clone(),
            Scope::Linked { .. } => unreachable!("a scan lists the neighbors first"),
        };
        let measure = |center: u32| (squared_distance(&self.rows[row], &self.centers[center as usize]), center);
        let mut ranked = Vec::from_iter(met.into_iter().map(measure));
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked
    }

    /// Moves a row to the candidate that lowers the cost most, if one does.
    fn transfer(&mut self, row: u32, groups: &mut [Vec<u32>]) -> bool {
        let own = self.labels[row as usize] as usize;
        let rest = Vec::from_iter(groups[own].iter().copied().filter(|&other| other != row));
        let saved = self.cost(own, &groups[own]) - self.cost(own, &rest);
        let rise = |to: usize| self.cost(to, &[&groups[to][..], &[row]].concat()) - self.cost(to, &groups[to]);
        let others = self.candidates[row as usize].into_iter().map(|to| to as usize).filter(|&to| to != own);
        let best = others.map(|to| (rise(to), to)).min_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, to)) = best.filter(|&(rise, _)| rise < saved * (1.0 - 1e-9)) else { return false };
        (self.labels[row as usize], groups[own]) = (to as u32, rest);
        groups[to].push(row);
        true
    }

    /// The members with their offsets along their principal direction, in that order.
    fn along_principal_direction(&self, cluster: usize, members: &[u32]) -> Vec<(f64, u32)> {
        let offset = |row: u32| {
            Vec::from_iter(self.rows[row as usize].iter().zip(&self.centers[cluster]).map(|(value, mean)| value - mean))
        };
        let furthest = members.iter().map(|&row| offset(row)).max_by_key(|offset| squared_length(offset).to_bits());
        let mut direction = furthest.unwrap_or_default();
        for _ in 0..30 {
            let mut next = vec![0.0; direction.len()];
            for &row in members {
                let along = self.weight(row) * dot(&offset(row), &direction);
                next.iter_mut().zip(offset(row)).for_each(|(next, offset)| *next += along * offset);
            }
            let length = squared_length(&next).sqrt().max(f64::MIN_POSITIVE);
            direction = next.into_iter().map(|value| value / length).collect();
        }
        let mut along = Vec::from_iter(members.iter().map(|&row| (dot(&offset(row), &direction), row)));
        along.sort_by(|a, b| a.0.total_cmp(&b.0));
        along
    }
}

impl Partition for ScalarPartition<'_> {
    fn len(&self) -> usize {
        self.centers.len()
    }

    fn centers(&mut self) -> Option<Vec<f64>> {
        Some(self.centers.concat())
    }

    /// Its steps are not over-relaxed.
    fn lloyd(&mut self, among: Scope, steps: usize) -> Option<Moved> {
        let (before, is_plain, mut cost) = (self.labels.clone(), matches!(among, Scope::All), 0.0);
        for _ in 0..if is_plain { 1 } else { steps } {
            let (mut squared, labels): (Vec<f64>, Vec<u32>) =
                (0..self.rows.len()).map(|row| self.ranked(row, among)[0]).unzip();
            (cost, self.labels) =
                (squared.iter().zip(0..).map(|(squared, row)| self.weight(row) * squared).sum(), labels);
            for (idle, _) in
                self.groups().iter().zip(0..).map(|(group, at)| (at, group)).filter(|it| is_plain && it.1.is_empty())
            {
                let furthest = (0..squared.len()).max_by_key(|&row| squared[row].to_bits())?;
                (self.labels[furthest], squared[furthest]) = (idle, 0.0);
            }
            self.recenter();
        }
        let rows = before.iter().zip(&self.labels).filter(|(old, new)| old != new).count();
        Some(Moved { rows, cost: is_plain.then_some(cost) })
    }

    /// Its passes are all cold.
    fn hartigan(&mut self, passes: &Passes) -> Option<bool> {
        if let Some(mut among) = passes.scan {
            let lists;
            if let Scope::Linked { nearest, length } = among {
                lists = Links::new(&self.groups(), &self.candidates, nearest).neighbor_lists(length);
                among = Scope::Neighbors(&lists);
            }
            let nearest = |row: usize| {
                let ranked = self.ranked(row, among);
                std::array::from_fn(|place| ranked.get(place).map_or(self.labels[row], |hit| hit.1))
            };
            self.candidates = (0..self.rows.len()).map(nearest).collect();
        }
        let (mut groups, mut moved) = (self.groups(), 0);
        for _ in passes.over(self.clients.rows) {
            moved += (0..self.rows.len() as u32).filter(|&row| self.transfer(row, &mut groups)).count();
        }
        self.recenter();
        Some(moved > 0 || !passes.may_settle)
    }

    fn price_splits(&mut self, rule: Cut) -> Option<Vec<f64>> {
        self.recenter();
        let price = |(at, members): (usize, Vec<u32>)| {
            let (offsets, order): (Vec<f64>, Vec<u32>) =
                self.along_principal_direction(at, &members).into_iter().unzip();
            let (whole, below) = (self.cost(at, &members), offsets.partition_point(|&offset| offset < 0.0));
            let gain = |end: usize| whole - self.cost(at, &order[..end]) - self.cost(at, &order[end..]);
            let (price, end) = match rule {
                _ if at < self.clients.fixed || below == 0 => (0.0, 0),
                Cut::Bisect => (whole, below),
                Cut::Best { .. } => {
                    (1..order.len()).map(|end| (gain(end), end)).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
                }
            };
            (price, order[..end].to_vec())
        };
        let prices;
        (prices, self.leaving) = self.groups().into_iter().enumerate().map(price).unzip();
        Some(prices)
    }

    fn split(&mut self, clusters: &[u32]) {
        for &cluster in clusters {
            self.leaving[cluster as usize]
                .iter()
                .for_each(|&row| self.labels[row as usize] = self.centers.len() as u32);
            self.centers.push(Vec::new());
        }
        self.recenter();
    }

    /// One merge at a time, always the cheapest.
    fn merge(&mut self, parents: &[u32]) -> Option<Merged> {
        let (partners, count) = (Links::partners(&self.groups(), &self.candidates, parents), parents.len());
        let (k, mut groups, mut cost) = (self.len(), self.groups(), 0.0);
        let mut heirs = Vec::from_iter(0..k);
        for _ in 0..count {
            let pairs = (0..k).flat_map(|own| partners[own].iter().map(move |&other| (own, other as usize)));
            let pairs = pairs.map(|(own, other)| (heirs[own].min(heirs[other]), heirs[own].max(heirs[other])));
            let rise = |(a, b): (usize, usize)| {
                let union = [&groups[a][..], &groups[b]].concat();
                (self.cost(a, &union) - self.cost(a, &groups[a]) - self.cost(b, &groups[b]), a, b)
            };
            let allowed = pairs.filter(|&(a, b)| a != b && b >= self.clients.fixed);
            let (rise, staying, going) = allowed.map(rise).min_by(|a, b| a.0.total_cmp(&b.0))?;
            let joining = std::mem::take(&mut groups[going]);
            groups[staying].extend(joining);
            heirs.iter_mut().filter(|heir| **heir == going).for_each(|heir| *heir = staying);
            cost += rise;
        }
        let mut gaps = (0..k).filter(|&cluster| heirs[cluster] != cluster);
        let is_moved = |cluster: usize| cluster >= k - count && heirs[cluster] == cluster;
        let numbers =
            Vec::from_iter((0..k).map(|cluster| if is_moved(cluster) { gaps.next().unwrap() } else { cluster }));
        let heirs = Vec::from_iter(heirs.into_iter().map(|heir| numbers[heir] as u32));
        self.labels.iter_mut().chain(self.candidates.as_flattened_mut()).for_each(|old| *old = heirs[*old as usize]);
        self.centers.truncate(k - count);
        self.recenter();
        Some(Merged { heirs, cost })
    }

    fn take(&mut self) -> Option<Clustering> {
        let clusters = self.centers.iter().zip(self.groups()).map(|(center, members)| Cluster::rough(center, members));
        Some(Vec::from_iter(clusters).into())
    }

    fn take_cells(&mut self) -> Option<Cells> {
        let groups = self.groups();
        let masses = groups.iter().map(|members| self.mass(members)).collect();
        Some(Cells {
            means: Rows::new(self.centers.concat(), self.clients.dim()).with_weights(masses),
            scatters: groups.iter().enumerate().map(|(at, members)| self.cost(at, members)).collect(),
            ends: (1..=groups.len()).map(|count| groups[..count].concat().len() as u32).collect(),
            order: groups.concat(),
        })
    }
}
