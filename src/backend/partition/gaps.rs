//! Ward's rule for clusters whose centers are not at hand, from the gaps between a few of them.

use crate::numeric::hartigan::Mergeable;

/// The cost of merging two of the first clusters is exact. A union's center is taken to have moved at a right angle to
/// every gap, as in many dimensions it nearly has, so that merging it again seems a little dearer than it is.
pub(in crate::backend) struct KnownGaps {
    /// For each of the first clusters, some others with the squared distance between their centers.
    gaps: Vec<Vec<(u32, f64)>>,
    /// The union that each is in, and the squared distance from its center to the union's.
    unions: Vec<(u32, f64)>,
    /// The first clusters in each union.
    members: Vec<Vec<u32>>,
    /// Infinite for a fixed center, which no row can pull.
    masses: Vec<f64>,
}

impl KnownGaps {
    pub fn new(gaps: Vec<Vec<(u32, f64)>>, mut masses: Vec<f64>, fixed: usize) -> Self {
        masses.iter_mut().for_each(|mass| *mass = mass.max(f64::MIN_POSITIVE));
        masses[..fixed].fill(f64::INFINITY);
        let all = 0..gaps.len() as u32;
        Self {
            gaps,
            unions: all.clone().map(|own| (own, 0.0)).collect(),
            members: all.map(|own| vec![own]).collect(),
            masses,
        }
    }

    pub fn partners(&self) -> Vec<Vec<u32>> {
        self.gaps.iter().map(|gaps| gaps.iter().map(|gap| gap.0).collect()).collect()
    }

    /// The squared gaps that the members of a union know, each with the union that it leads to.
    fn known(&self, union: usize) -> impl Iterator<Item = (u32, f64)> {
        self.members[union].iter().flat_map(move |&member| {
            let (gaps, own_drift) = (self.gaps[member as usize].iter(), self.unions[member as usize].1);
            gaps.map(move |&(to, squared)| {
                (self.unions[to as usize].0, squared + own_drift + self.unions[to as usize].1)
            })
        })
    }
}

impl Mergeable for KnownGaps {
    /// The `others` are in rising order.
    fn merging_costs(&self, cluster: u32, _: &[u32], others: &[u32]) -> (Vec<f64>, usize) {
        let mut costs = vec![f64::MAX; others.len()];
        for (other, squared) in self.known(cluster as usize) {
            if let Ok(at) = others.binary_search(&other) {
                let inverse_masses = self.masses[cluster as usize].recip() + self.masses[other as usize].recip();
                costs[at] = costs[at].min(squared / inverse_masses);
            }
        }
        (costs, 0)
    }

    fn absorb(&mut self, staying: usize, going: usize, _: &[u32]) {
        let toward = |from: usize, to: usize| self.known(from).filter(move |gap| gap.0 as usize == to).map(|gap| gap.1);
        let squared = toward(staying, going).chain(toward(going, staying)).fold(f64::MAX, f64::min);
        self.masses[staying] += self.masses[going];
        let share = self.masses[going] / self.masses[staying];
        for (part, moved) in [(staying, share), (going, 1.0 - share)] {
            for &member in &self.members[part] {
                let (union, drift) = &mut self.unions[member as usize];
                (*union, *drift) = (staying as u32, *drift + moved * moved * squared);
            }
        }
        let joining = std::mem::take(&mut self.members[going]);
        self.members[staying].extend(joining);
    }

    /// Nothing is asked after the last merge.
    fn renumber(&mut self, _: usize, _: usize, _: &[u32]) {}

    fn truncate(&mut self, _: usize) {}
}
