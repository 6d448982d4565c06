//! Graphs too large for brute force.

use swapmeans::{CostMatrix, Error, Graph, Options, fit_graph, fit_matrix};

use crate::truth::{assert_close, shortest_paths};

#[test]
fn a_long_path_is_cut_into_equal_parts() {
    let path = Graph::undirected(100_010, (1..100_010).map(|vertex| (vertex - 1, vertex, 1.0))).unwrap();
    assert_close(fit_graph(&path, &Options::new(10).effort(0.2)).unwrap().cost(), 10.0 * 5000.0 * 5001.0, 1e-3);
}

#[test]
fn labels_and_costs_are_true_on_a_one_way_grid() {
    let mut rng = fastrand::Rng::with_seed(1);
    let ends = (0..400).flat_map(|at| [(at, at / 20 * 20 + (at + 1) % 20), (at, (at + 20) % 400)]);
    let arcs: Vec<_> = ends.map(|(from, to)| (from, to, f64::from(rng.u8(..4)))).collect();
    let (graph, table) = (Graph::directed(400, arcs.clone()).unwrap(), shortest_paths(400, &arcs, true));
    let solution = fit_graph(&graph, &Options::new(12).power(2.0).effort(0.2).distances(true)).unwrap();
    for ((row, &label), &distance) in table.iter().zip(solution.labels()).zip(solution.distances()) {
        let nearest = solution
            .centers()
            .iter()
            .zip(0..)
            .map(|(&center, label)| (row[center], label))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        assert_eq!(nearest, Some((distance, label)));
    }
    assert_eq!(solution.cost(), solution.distances().iter().map(|distance| distance * distance).sum::<f64>());
}

#[test]
fn every_component_gets_a_center_or_the_error_counts_them() {
    let edges =
        (1..6000).filter(|vertex| vertex % 1000 != 0 && *vertex != 5999).map(|vertex| (vertex - 1, vertex, 1.0));
    let graph = Graph::undirected(6000, edges).unwrap();
    assert!(matches!(fit_graph(&graph, &Options::new(6)), Err(Error::Unreachable { components: 7, .. })));
    let solution = fit_graph(&graph, &Options::new(7).init([1, 2, 3]).effort(0.2)).unwrap();
    assert_eq!(solution.cost(), 5.0 * 500.0 * 500.0 + 499.0 * 500.0);
}

#[test]
fn bad_graphs_are_typed_errors() {
    assert!(matches!(Graph::undirected(2, [(0, 1, 1.0), (1, 0, -1.0)]), Err(Error::Length { edge: 1, .. })));
    assert!(matches!(Graph::undirected(2, [(0, 2, 1.0)]), Err(Error::UnknownVertex { vertex: 2, .. })));
    let graph = Graph::undirected(2, [(0, 1, 1.0)]).unwrap();
    assert!(matches!(fit_graph(&graph, &Options::new(1).sites([5])), Err(Error::UnknownVertex { vertex: 5, .. })));
}

#[test]
fn a_hub_does_not_stall_the_start() {
    let star = Graph::undirected(200_001, (1..=200_000).map(|leaf| (0, leaf, 1.0))).unwrap();
    assert_eq!(fit_graph(&star, &Options::new(50_001).fixed([0]).effort(0.0)).unwrap().cost(), 150_000.0);
}

#[test]
fn a_few_sites_serve_many_clients_with_a_proof() {
    let path = Graph::undirected(50_001, (1..50_001).map(|vertex| (vertex - 1, vertex, 1.0))).unwrap();
    let options = Options::new(2).sites([0, 5000, 12_500, 25_000, 37_500, 49_000]).certify(true).exhaustive(true);
    let solution = fit_graph(&path, &options).unwrap();
    assert_eq!(solution.cost(), 2.0 * 12_500.0 * 12_501.0 - 12_500.0);
    assert_close(solution.lower_bound().unwrap(), solution.cost(), 0.01);
}

#[test]
fn one_way_graphs_are_refused_only_if_no_k_centers_serve_all_clients() {
    let rng = &mut fastrand::Rng::with_seed(1);
    let mut refused = 0;
    for _ in 0..300 {
        let (vertices, k) = (rng.usize(3..10), rng.usize(1..4));
        let arcs = Vec::from_iter((0..rng.usize(1..12)).map(|_| (rng.usize(..vertices), rng.usize(..vertices), 1.0)));
        let (clients, far) =
            (rng.choose_multiple(0..vertices, vertices / 2 + 1), shortest_paths(vertices, &arcs, true));
        let serves = |set: &u32| {
            let reaches =
                |&client: &usize| (0..vertices).any(|site| set >> site & 1 == 1 && far[client][site].is_finite());
            set.count_ones() as usize <= k && clients.iter().all(reaches)
        };
        let graph = Graph::directed(vertices, arcs).unwrap().with_clients(clients.iter().map(|&at| (at, 1.0))).unwrap();
        match fit_graph(&graph, &Options::new(k).effort(0.01)) {
            Ok(solution) => assert!(serves(&solution.centers().iter().map(|site| 1 << site).sum())),
            Err(error) => {
                assert!(matches!(error, Error::Unreachable { .. }) && !(0..1 << vertices).any(|set| serves(&set)));
                refused += 1;
            }
        }
    }
    assert!((50..250).contains(&refused), "{refused}");
}

/// Each of `k` sites serves six clients, and more sites serve seven others each.
#[test]
fn a_planted_cover_is_found_on_a_graph_and_in_a_matrix_in_any_order() {
    let rng = &mut fastrand::Rng::with_seed(2);
    for k in [2, 4, 8, 15] {
        let (clients, sites) = (6 * k, 5 * k);
        let mut sets = Vec::from_iter((0..k).map(|site| Vec::from_iter(6 * site..6 * site + 6)));
        sets.extend((k..sites).map(|_| rng.choose_multiple(0..clients, 7)));
        rng.shuffle(&mut sets);
        let pairs =
            || sets.iter().enumerate().flat_map(|(site, set)| set.iter().map(move |&client| (client, site, 1.0)));
        let graph = Graph::directed(clients + sites, pairs().map(|(client, site, far)| (client, clients + site, far)));
        let graph = graph.unwrap().with_clients((0..clients).map(|client| (client, 1.0))).unwrap();
        let (matrix, options) = (CostMatrix::from_pairs(clients, sites, pairs()).unwrap(), Options::new(k).effort(0.0));
        assert_eq!(fit_graph(&graph, &options).unwrap().cost(), clients as f64);
        assert_eq!(fit_matrix(&matrix, &options).unwrap().cost(), clients as f64);
    }
}
