//! Limits on size, site costs and cost matrices, against brute force on small random instances of every kind.

use fastrand::Rng;
use swapmeans::{CostMatrix, Error, Graph, Options, Points, Solution, fit, fit_graph, fit_matrix};

use crate::truth::{assert_close, best_single, shortest_paths, squared};

/// All of a problem but its distances.
#[derive(Debug, Clone)]
struct Terms {
    k: Option<usize>,
    power: f64,
    opening_cost: Option<f64>,
    weights: Vec<f64>,
    demands: Option<Vec<f64>>,
    sizes: (Option<f64>, Option<f64>),
    balanced: bool,
    site_costs: Option<Vec<f64>>,
    capacities: Option<Vec<f64>>,
    /// So many of the first sites are fixed.
    fixed: usize,
}

fn wholes(rng: &mut Rng, count: usize, range: std::ops::Range<u8>) -> Vec<f64> {
    (0..count).map(|_| rng.u8(range.clone()).into()).collect()
}

impl Terms {
    /// With no `sites`, for free centers.
    fn draw(rng: &mut Rng, clients: usize, sites: usize) -> Self {
        let k = rng.usize(1..=3);
        let demands = (rng.u8(..3) == 0).then(|| wholes(rng, clients, 0..6));
        let share = demands.as_ref().map_or(clients as f64, |demands| demands.iter().sum()) / k as f64;
        let capacities = (sites > 0 && rng.u8(..3) == 0).then(|| wholes(rng, sites, 1..2 * share as u8 + 3));
        let most =
            (rng.bool() || (demands.is_some() && capacities.is_none())).then(|| share.ceil() + f64::from(rng.u8(..3)));
        let least = (rng.u8(..3) == 0).then(|| (share.floor() - f64::from(rng.u8(..2))).max(0.0));
        let balanced = demands.is_none() && (rng.u8(..5) == 0 || (sites == 0 && least.or(most).is_none()));
        let site_costs = (sites > 0 && rng.bool()).then(|| wholes(rng, sites, 0..20));
        let mut weights = if rng.bool() { wholes(rng, clients, 0..4) } else { vec![1.0; clients] };
        weights[0] += 1.0;
        Self {
            k: (site_costs.is_none() || balanced || rng.bool()).then_some(k),
            power: [1.0, 2.0, 1.5][rng.usize(..3)],
            opening_cost: (rng.u8(..4) == 0).then(|| rng.u8(1..20).into()),
            fixed: usize::from(rng.u8(..4) == 0),
            sizes: (least, most),
            weights,
            demands,
            balanced,
            site_costs,
            capacities,
        }
    }

    fn options<C>(&self, seed: u64) -> Options<C> {
        let mut options = Options::default().power(self.power).balanced(self.balanced).distances(true).seed(seed);
        macro_rules! set {
            ($($value:expr => $method:ident),*) => {
                $(if let Some(value) = $value.clone() { options = options.$method(value); })*
            };
        }
        set!(self.k => clusters, self.opening_cost => opening_cost, self.sizes.0 => min_size, self.sizes.1 => max_size);
        set!(self.demands => demands, self.site_costs => site_costs, self.capacities => site_capacities);
        options.effort(0.3)
    }

    fn has_limits(&self) -> bool {
        self.balanced || self.capacities.is_some() || self.sizes != (None, None)
    }

    fn loads(&self, labels: &[usize], centers: usize) -> Vec<f64> {
        let mut loads = vec![0.0; centers];
        labels
            .iter()
            .enumerate()
            .for_each(|(row, &label)| loads[label] += self.demands.as_ref().map_or(1.0, |all| all[row]));
        loads
    }

    /// Whether centers on these sites may have these loads. Free ones count as sites with no terms of their own.
    fn allows(&self, sites: &[usize], loads: &[f64]) -> bool {
        let (k, rows) = (self.k.unwrap_or(usize::MAX), self.weights.len() as f64);
        let fits = |(&site, &load): (&usize, &f64)| {
            let capacity = self.capacities.as_ref().map_or(f64::INFINITY, |all| all[site]);
            let is_even = !self.balanced || (load - rows / k as f64).abs() < 1.0;
            is_even
                && load >= self.sizes.0.unwrap_or(0.0)
                && load <= self.sizes.1.unwrap_or(f64::INFINITY).min(capacity)
        };
        sites.len() <= k && sites.iter().zip(loads).all(fits)
    }

    /// The fewest centers. Under a least size a solution is owed all k, unless they have a price.
    fn owed(&self, sites: usize) -> usize {
        let is_free = self.opening_cost.is_none() && self.site_costs.is_none() && self.sizes.0 > Some(0.0);
        let least = self.sizes.0.unwrap_or(0.0);
        let usable = (0..sites).filter(|&site| self.capacities.as_ref().is_none_or(|all| all[site] >= least)).count();
        if self.balanced {
            self.k.unwrap()
        } else if is_free {
            self.k.unwrap().min(usable)
        } else {
            1
        }
    }

    fn opening(&self, sites: &[usize]) -> f64 {
        sites
            .iter()
            .map(|&site| self.opening_cost.unwrap_or(0.0) + self.site_costs.as_ref().map_or(0.0, |all| all[site]))
            .sum()
    }

    /// The least cost of any labels for centers on these sites.
    fn best_labels(&self, sites: &[usize], service: impl Fn(&[usize]) -> f64) -> f64 {
        let (rows, k) = (self.weights.len() as u32, sites.len());
        let all = (0..k.pow(rows)).map(|code| Vec::from_iter((0..rows).map(|row| code / k.pow(row) % k)));
        let allowed = all.filter(|labels| self.allows(sites, &self.loads(labels, k)));
        allowed.map(|labels| service(&labels) + self.opening(sites)).fold(f64::INFINITY, f64::min)
    }

    /// Under limits even a client of no weight must reach its center.
    fn service(&self, distance: impl Fn(usize, usize) -> f64, labels: &[usize]) -> f64 {
        let paid = |(row, &label): (usize, &usize)| match (distance(row, label), self.weights[row]) {
            (f64::INFINITY, weight) if weight > 0.0 || self.has_limits() => f64::INFINITY,
            (_, 0.0) => 0.0,
            (distance, weight) => weight * distance.powf(self.power),
        };
        labels.iter().enumerate().map(paid).sum()
    }

    fn optimum_on_sites(&self, table: &[Vec<f64>]) -> f64 {
        let count = table[0].len();
        let sets = (1..1usize << count).map(|set| Vec::from_iter((0..count).filter(|site| set >> site & 1 == 1)));
        let allowed = sets.filter(|sites| sites.len() >= self.owed(count) && (self.fixed == 0 || sites[0] == 0));
        let cost = |sites: Vec<usize>| {
            self.best_labels(&sites, |labels| self.service(|row, at| table[row][sites[at]], labels))
        };
        allowed.filter(|sites| sites.len() <= self.k.unwrap_or(count)).map(cost).fold(f64::INFINITY, f64::min)
    }

    /// Checks a solution whose centers are on `sites`, and says whether it is optimal.
    fn judge<C: std::fmt::Debug>(
        &self,
        solution: &Solution<C>,
        sites: &[usize],
        distance: impl Fn(usize, usize) -> f64,
        optimum: f64,
    ) -> bool {
        let labels =
            Vec::from_iter(solution.labels().iter().map(|&label| if label == u32::MAX { 0 } else { label as usize }));
        let loads = self.loads(&labels, solution.k());
        assert!(self.allows(sites, &loads), "{self:?} {solution:?}");
        assert_eq!(solution.loads(), if self.has_limits() { &loads[..] } else { &[] });
        assert_close(solution.cost(), self.service(&distance, &labels) + self.opening(sites), 1e-9);
        if self.demands.is_none() {
            assert_close(solution.cost(), self.best_labels(sites, |labels| self.service(&distance, labels)), 1e-9);
        }
        assert!(solution.cost() >= optimum * (1.0 - 1e-6), "{optimum} {self:?} {solution:?}");
        assert!(solution.lower_bound().is_none_or(|bound| bound <= optimum * (1.0 + 1e-9)), "{self:?} {solution:?}");
        let is_optimal = solution.cost() <= optimum * (1.0 + 1e-6) + 1e-12;
        if !is_optimal {
            println!("{optimum} was missed: {self:?} {solution:?}");
        }
        is_optimal
    }
}

/// Runs some seeded cases. Each says whether it was solved at its optimum, or `None` if it has no solution.
fn assert_optimal(cases: u32, case: impl Fn(&mut Rng, u64) -> Option<bool>) {
    let cases = u64::from(crate::cases::scaled(cases));
    let outcomes = Vec::from_iter((0..cases).filter_map(|seed| Some((seed, case(&mut Rng::with_seed(seed), seed)?))));
    let missed = Vec::from_iter(outcomes.iter().filter(|outcome| !outcome.1).map(|outcome| outcome.0));
    assert!(outcomes.len() as u64 > cases / 2, "only {} cases have a solution", outcomes.len());
    assert!(missed.is_empty(), "the optimum was missed with the seeds {missed:?}");
}

/// Only a problem with no solution may be refused.
fn verdict<C>(
    terms: &Terms,
    result: Result<Solution<C>, Error>,
    optimum: f64,
    judge: impl Fn(&Solution<C>) -> bool,
) -> Option<bool> {
    match result {
        Ok(solution) => Some(judge(&solution)),
        Err(_) if optimum == f64::INFINITY => None,
        Err(error) => panic!("{error}, but {terms:?} can be solved for {optimum}"),
    }
}

fn on_numbered(terms: &Terms, table: &[Vec<f64>], result: Result<Solution<usize>, Error>) -> Option<bool> {
    let optimum = terms.optimum_on_sites(table);
    verdict(terms, result, optimum, |solution| {
        assert!(terms.fixed == 0 || solution.centers()[0] == 0);
        terms.judge(solution, solution.centers(), |row, at| table[row][solution.centers()[at]], optimum)
    })
}

#[test]
fn matrices_match_brute_force() {
    assert_optimal(300, |rng, seed| {
        let (clients, sites) = (rng.usize(3..=6), rng.usize(3..=4));
        let (terms, has_gaps) = (Terms::draw(rng, clients, sites), rng.bool());
        let mut cost = || if has_gaps && rng.u8(..5) == 0 { f64::INFINITY } else { rng.u8(..30).into() };
        let table = Vec::from_iter((0..clients).map(|_| Vec::from_iter((0..sites).map(|_| cost()))));
        let values = table.concat();
        let pairs =
            (0..values.len()).rev().map(|at| (at / sites, at % sites, values[at])).filter(|pair| pair.2.is_finite());
        let matrix =
            if rng.bool() { CostMatrix::new(&values, sites) } else { CostMatrix::from_pairs(clients, sites, pairs) };
        let options = terms.options(seed).fixed(vec![0; terms.fixed]).certify(rng.bool());
        on_numbered(&terms, &table, fit_matrix(&matrix.ok()?.with_weights(&terms.weights).unwrap(), &options))
    });
}

#[test]
fn graphs_match_brute_force() {
    assert_optimal(200, |rng, seed| {
        let (clients, vertices, directed) = (rng.usize(3..=6), rng.usize(4..=7), rng.bool());
        let terms = Terms::draw(rng, clients, 4);
        let mut arcs = Vec::from_iter((0..vertices).map(|at| (at, (at + 1) % vertices, rng.u8(..12).into())));
        arcs.extend((0..3).map(|_| (rng.usize(..vertices), rng.usize(..vertices), f64::from(rng.u8(..12)))));
        let (homes, paths) =
            (Vec::from_iter((0..clients).map(|_| rng.usize(..vertices))), shortest_paths(vertices, &arcs, directed));
        let graph = if directed { Graph::directed(vertices, arcs) } else { Graph::undirected(vertices, arcs) };
        let graph = graph.unwrap().with_clients(homes.iter().copied().zip(terms.weights.clone())).unwrap();
        let options = terms.options(seed).sites([0, 1, 2, 3]).fixed(vec![0; terms.fixed]).certify(rng.bool());
        on_numbered(
            &terms,
            &Vec::from_iter(homes.iter().map(|&home| paths[home][..4].to_vec())),
            fit_graph(&graph, &options),
        )
    });
}

#[test]
fn sites_and_medoids_match_brute_force() {
    assert_optimal(200, |rng, seed| {
        let (medoids, dim) = (rng.bool(), rng.usize(1..=3));
        let clients = if medoids { 4 } else { rng.usize(3..=6) };
        let (terms, values) =
            (Terms::draw(rng, clients, 4), Vec::from_iter((0..clients * dim).map(|_| 20.0 * rng.f64())));
        let sites = if medoids { values.clone() } else { Vec::from_iter((0..4 * dim).map(|_| 20.0 * rng.f64())) };
        let to_sites = |row: &[f64]| Vec::from_iter(sites.chunks(dim).map(|site| squared(row, site).sqrt()));
        let table = Vec::from_iter(values.chunks(dim).map(to_sites));
        let options = terms.options(seed).fixed(&sites[..terms.fixed * dim]).certify(rng.bool());
        let options = if medoids { options.medoids(true) } else { options.sites(&sites[..]) };
        let (points, optimum) =
            (Points::new(&values, dim).unwrap().with_weights(&terms.weights).unwrap(), terms.optimum_on_sites(&table));
        verdict(&terms, fit(&points, &options), optimum, |solution| {
            let number = |center: &[f64]| sites.chunks(dim).position(|site| site == center).unwrap();
            let open = Vec::from_iter(solution.centers().chunks(dim).map(number));
            assert!((1..open.len()).all(|at| !open[..at].contains(&open[at])), "a site is open twice: {open:?}");
            terms.judge(solution, &open, |row, at| table[row][open[at]], optimum)
        })
    });
}

#[test]
fn free_centers_match_brute_force() {
    assert_optimal(120, |rng, seed| {
        let (clients, dim) = (rng.usize(3..=6), rng.usize(1..=2));
        // Small whole numbers make equal rows, which a limit may have to split.
        let (terms, values) = (Terms::draw(rng, clients, 0), wholes(rng, clients * dim, 0..6));
        let (rows, fixed) = (Vec::from_iter(values.chunks(dim)), wholes(rng, terms.fixed * dim, 0..6));
        let members =
            |set: usize| (0..clients).filter(move |row| set >> row & 1 == 1).filter(|&row| terms.weights[row] > 0.0);
        let alone = |set: usize| match Vec::from_iter(members(set).map(|row| (rows[row].to_vec(), terms.weights[row])))
        {
            members if members.is_empty() => 0.0,
            members => best_single(&members, terms.power),
        };
        let alone = Vec::from_iter((0..1 << clients).map(alone));
        let cluster =
            |labels: &[usize], at: usize| match (0..clients).filter(|&row| labels[row] == at).map(|row| 1 << row).sum()
            {
                set if at < terms.fixed => members(set)
                    .map(|row| terms.weights[row] * squared(rows[row], &fixed).sqrt().powf(terms.power))
                    .sum(),
                set => alone[set],
            };
        let of_count = |k: usize| terms.best_labels(&vec![0; k], |labels| (0..k).map(|at| cluster(labels, at)).sum());
        let optimum = (terms.owed(3)..=terms.k.unwrap()).map(of_count).fold(f64::INFINITY, f64::min);
        let points = Points::new(&values, dim).unwrap().with_weights(&terms.weights).unwrap();
        verdict(&terms, fit(&points, &terms.options(seed).fixed(&fixed[..])), optimum, |solution| {
            assert!(solution.centers().starts_with(&fixed));
            let distance = |row: usize, at: usize| squared(rows[row], &solution.centers()[at * dim..][..dim]).sqrt();
            terms.judge(solution, &vec![0; solution.k()], distance, optimum)
        })
    });
}
