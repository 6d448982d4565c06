//! `swapmeans._core`: the public Rust API on NumPy arrays. The Python package checks types and shapes before it calls.

mod arrays;
mod options;
mod workers;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use swapmeans::Graph;

use arrays::{Rows, solution_dict, sweep_dict};
use options::Choices;

type Vector<'py> = Bound<'py, PyArray1<f64>>;
type Weights<'py> = Option<PyReadonlyArray1<'py, f64>>;

#[pyfunction]
fn fit<'py>(rows: Rows<'py>, weights: Weights<'py>, choices: Choices<'py>) -> PyResult<Bound<'py, PyDict>> {
    let (view, options) = (rows.view(weights.as_ref())?, choices.for_points()?);
    if let Some((first, last)) = choices.sweep()? {
        let sweep = |stop: workers::Stop| swapmeans::sweep(&view.points()?, first..=last, &stop.watched_by(options));
        return sweep_dict(choices.py(), &workers::run(choices.py(), choices.threads()?, sweep)?);
    }
    let solve = |stop: workers::Stop| swapmeans::fit(&view.points()?, &stop.watched_by(options));
    solution_dict(choices.py(), &workers::run(choices.py(), choices.threads()?, solve)?)
}

#[pyfunction]
fn predict<'py>(
    rows: Rows<'py>,
    weights: Weights<'py>,
    centers: PyReadonlyArray1<'py, f64>,
    choices: Choices<'py>,
) -> PyResult<Bound<'py, PyDict>> {
    let (view, centers, options) = (rows.view(weights.as_ref())?, centers.as_slice()?, choices.for_points()?);
    let label = |stop: workers::Stop| swapmeans::predict(&view.points()?, centers, &stop.watched_by(options));
    solution_dict(choices.py(), &workers::run(choices.py(), choices.threads()?, label)?)
}

#[pyfunction]
fn standard_deviations<'py>(
    py: Python<'py>,
    rows: Rows<'py>,
    weights: Weights<'py>,
    threads: usize,
) -> PyResult<Vector<'py>> {
    let view = rows.view(weights.as_ref())?;
    Ok(workers::run(py, threads, |_| Ok(swapmeans::standard_deviations(&view.points()?)))?.into_pyarray(py))
}

/// Returns the summary's coordinates, row after row, and its weights.
#[pyfunction]
fn summarize<'py>(
    rows: Rows<'py>,
    weights: Weights<'py>,
    size: usize,
    choices: Choices<'py>,
) -> PyResult<(Vector<'py>, Vector<'py>)> {
    let (py, view) = (choices.py(), rows.view(weights.as_ref())?);
    let summary = workers::run(py, choices.threads()?, |_| swapmeans::summarize(&view.points()?, size))?;
    let values: Vec<f64> = (0..summary.rows()).flat_map(|row| summary.row(row)).collect();
    let weights: Vec<f64> = (0..summary.rows()).map(|row| summary.weight(row)).collect();
    Ok((values.into_pyarray(py), weights.into_pyarray(py)))
}

/// `edges` holds tails, heads and lengths; `clients` holds vertices and weights.
#[pyfunction]
fn fit_graph<'py>(
    vertices: usize,
    edges: (PyReadonlyArray1<'py, usize>, PyReadonlyArray1<'py, usize>, PyReadonlyArray1<'py, f64>),
    directed: bool,
    clients: (PyReadonlyArray1<'py, usize>, PyReadonlyArray1<'py, f64>),
    choices: Choices<'py>,
) -> PyResult<Bound<'py, PyDict>> {
    let ends = edges.0.as_slice()?.iter().zip(edges.1.as_slice()?);
    let edges = ends.zip(edges.2.as_slice()?).map(|((&tail, &head), &length)| (tail, head, length));
    let clients = clients.0.as_slice()?.iter().copied().zip(clients.1.as_slice()?.iter().copied());
    let options = choices.for_any_space()?;
    let solve = |stop: workers::Stop| {
        let graph = if directed { Graph::directed(vertices, edges) } else { Graph::undirected(vertices, edges) };
        swapmeans::fit_graph(&graph?.with_clients(clients)?, &stop.watched_by(options))
    };
    solution_dict(choices.py(), &workers::run(choices.py(), choices.threads()?, solve)?)
}

// The GIL keeps a fork from happening while `workers` holds its lock.
#[pymodule(gil_used = true)]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(fit, module)?)?;
    module.add_function(wrap_pyfunction!(predict, module)?)?;
    module.add_function(wrap_pyfunction!(standard_deviations, module)?)?;
    module.add_function(wrap_pyfunction!(summarize, module)?)?;
    module.add_function(wrap_pyfunction!(fit_graph, module)?)
}
