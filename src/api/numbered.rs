//! The calls on graphs and cost matrices, whose centers are numbers.

use crate::fit::numbered;
use crate::problem::{CostMatrix, Graph, Options, Result, Solution};
use crate::runner::PlannedStage;

/// Finds centers on the vertices of a graph: k-median by default.
///
/// Labels and sizes count the graph's clients. One of weight 0 that reaches no center has the label `u32::MAX`.
///
/// ```
/// let road = swapmeans::Graph::undirected(5, (0..4).map(|town| (town, town + 1, 10.0)))?;
/// let solution = swapmeans::fit_graph(&road, &swapmeans::Options::new(1))?;
/// assert_eq!((solution.centers(), solution.cost()), (&[2][..], 60.0));
/// # Ok::<(), swapmeans::Error>(())
/// ```
pub fn fit_graph(graph: &Graph, options: &Options<usize>) -> Result<Solution<usize>> {
    numbered::fit(graph, options)
}

/// The stages that [`fit_graph`] would run, with their sizes. With an opening cost, it finds a first solution to count
/// the centers.
pub fn plan_graph(graph: &Graph, options: &Options<usize>) -> Result<Vec<PlannedStage>> {
    numbered::plan(graph, options)
}

/// Chooses among the sites of a cost matrix: k-median by default. Centers are the sites' numbers.
///
/// A client of weight 0 that can use no center has the label `u32::MAX`.
///
/// ```
/// use swapmeans::{CostMatrix, Options};
///
/// let minutes = CostMatrix::new(&[1.0, 4.0, 9.0, 2.0, 3.0, 7.0, 9.0, 4.0, 1.0], 3)?;
/// let solution = swapmeans::fit_matrix(&minutes, &Options::default().site_costs([6.0, 2.0, 6.0]))?;
/// assert_eq!((solution.centers(), solution.cost()), (&[1][..], 13.0));
/// # Ok::<(), swapmeans::Error>(())
/// ```
pub fn fit_matrix(costs: &CostMatrix, options: &Options<usize>) -> Result<Solution<usize>> {
    numbered::fit(costs, options)
}

/// The stages that [`fit_matrix`] would run, with their sizes. Where sites have a price, it finds a first solution to
/// count the centers.
pub fn plan_matrix(costs: &CostMatrix, options: &Options<usize>) -> Result<Vec<PlannedStage>> {
    numbered::plan(costs, options)
}
