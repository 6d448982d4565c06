//! A fit on sites ends where no single swap gains, as FasterPAM does.

use fastrand::Rng;
use swapmeans::{Graph, Options, Points, fit, fit_graph};

use crate::truth::{assert_close, shortest_paths, squared};

/// The least cost after one swap of a site that is not among the first `fixed`. `table` has a row for each site.
fn best_after_a_swap(table: &[Vec<f64>], open: &[usize], fixed: usize) -> f64 {
    let without = |closing: usize| {
        let others = || open.iter().filter(|&&site| site != closing);
        let rest: Vec<f64> =
            (0..table[0].len()).map(|client| others().map(|&site| table[site][client]).fold(1e300, f64::min)).collect();
        let with = |site: &Vec<f64>| site.iter().zip(&rest).map(|(new, old)| new.min(*old)).sum::<f64>();
        table.iter().map(with).fold(f64::MAX, f64::min)
    };
    open[fixed..].iter().map(|&closing| without(closing)).fold(f64::MAX, f64::min)
}

#[test]
fn no_single_swap_improves_medoids() {
    let mut rng = Rng::with_seed(1);
    for (dim, k, power, fixed) in [(3, 12, 1.0, 0), (16, 1, 1.0, 0), (16, 7, 1.0, 2), (40, 30, 2.0, 0), (90, 5, 1.5, 1)]
    {
        let values: Vec<f64> = (0..700 * dim).map(|_| 1e6 + rng.f64()).collect();
        let weights: Vec<f64> = (0..700).map(|_| 0.1 + rng.f64()).collect();
        let points = Points::new(&values, dim).unwrap().with_weights(&weights[..]).unwrap();
        let options = Options::new(k).medoids(true).power(power);
        let solution = fit(&points, &if fixed > 0 { options.fixed(&values[..fixed * dim]) } else { options }).unwrap();
        let row_of = |center: &[f64]| values.chunks(dim).position(|row| row == center).unwrap();
        let open: Vec<usize> = solution.centers().chunks(dim).map(row_of).collect();
        assert_eq!((open.len(), &open[..fixed]), (k, &[0, 1][..fixed]));
        let costs = |site: &[f64]| {
            values
                .chunks(dim)
                .zip(&weights)
                .map(|(row, weight)| weight * squared(row, site).powf(power / 2.0))
                .collect()
        };
        let table: Vec<Vec<f64>> = values.chunks(dim).map(costs).collect();
        assert_close(best_after_a_swap(&table, &open, fixed), solution.cost(), 1e-6);
    }
}

#[test]
fn no_single_swap_improves_centers_on_a_graph() {
    let mut rng = Rng::with_seed(2);
    for directed in [false, true] {
        let ends = (0..500).flat_map(|from| [(from, (from + 1) % 500), (from, (from + 477) % 500)]);
        let arcs: Vec<_> = ends.map(|(from, to)| (from, to, 0.1 + rng.f64())).collect();
        let graph = if directed { Graph::directed(500, arcs.clone()) } else { Graph::undirected(500, arcs.clone()) };
        let solution = fit_graph(&graph.unwrap(), &Options::new(9).effort(0.1)).unwrap();
        let paths = shortest_paths(500, &arcs, directed);
        let table: Vec<Vec<f64>> = (0..500).map(|site| paths.iter().map(|from| from[site]).collect()).collect();
        assert_close(best_after_a_swap(&table, solution.centers(), 0), solution.cost(), 1e-6);
    }
}

#[test]
fn each_center_of_a_path_is_in_the_middle_of_its_part() {
    for (vertices, k) in [(3001, 1), (5005, 5), (7007, 7), (9003, 3), (30_010, 10)] {
        let path = Graph::undirected(vertices, (1..vertices).map(|vertex| (vertex - 1, vertex, 1.0))).unwrap();
        let solution = fit_graph(&path, &Options::new(k)).unwrap();
        let cost = |centers: &[usize]| -> usize {
            (0..vertices).map(|vertex| centers.iter().map(|center| center.abs_diff(vertex)).min().unwrap()).sum()
        };
        for (moving, step) in (0..k).flat_map(|moving| [(moving, -1), (moving, 1)]) {
            let mut moved = solution.centers().to_vec();
            moved[moving] = moved[moving].saturating_add_signed(step);
            assert!(cost(&moved) as f64 >= solution.cost(), "{vertices}: {moved:?}");
        }
        // Parts that each grow by a vertex along the path tie under every single swap. That loses less than k³.
        let half = vertices / k / 2;
        assert!(solution.cost() < (k * half * (half + 1) + k.pow(3)) as f64, "{vertices}: {}", solution.cost());
    }
}
