//! `swapmeans._core`: the public Rust API on NumPy arrays. The Python package checks types and shapes before it calls.

mod arrays;
mod model;
mod options;
mod solutions;
mod words;
mod workers;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use swapmeans::{CostMatrix, Graph, MiniBatchKMeans};

use arrays::{CostView, Numbers, Rows, export};
use options::Choices;
use solutions::{solution_dict, sweep_dict};

type Vector<'py> = Bound<'py, PyArray1<f64>>;
type Weights<'py> = Option<PyReadonlyArray1<'py, f64>>;
/// Two ends and a length or cost, for each edge or pair.
type Triples<'py> = (PyReadonlyArray1<'py, usize>, PyReadonlyArray1<'py, usize>, PyReadonlyArray1<'py, f64>);

#[pyfunction]
fn fit<'py>(rows: Rows<'py>, weights: Weights<'py>, choices: Choices<'py>) -> PyResult<Bound<'py, PyDict>> {
    let (view, options) = (rows.view(weights.as_ref())?, choices.for_points()?);
    if let Some((first, last)) = choices.sweep()? {
        let sweep = |watch: workers::Watch| swapmeans::sweep(&view()?, first..=last, &watch.attach(options));
        return sweep_dict(choices.py(), &workers::run(&choices, sweep)?);
    }
    let solve = |watch: workers::Watch| swapmeans::fit(&view()?, &watch.attach(options));
    solution_dict(choices.py(), &workers::run(&choices, solve)?)
}

#[pyfunction]
fn standard_deviations<'py>(rows: Rows<'py>, weights: Weights<'py>, choices: Choices<'py>) -> PyResult<Vector<'py>> {
    let view = rows.view(weights.as_ref())?;
    Ok(workers::run(&choices, |_| Ok(swapmeans::standard_deviations(&view()?)))?.into_pyarray(choices.py()))
}

/// Returns the summary's rows and its weights.
#[pyfunction]
fn summarize<'py>(
    rows: Rows<'py>,
    weights: Weights<'py>,
    size: usize,
    choices: Choices<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, view) = (choices.py(), rows.view(weights.as_ref())?);
    export(py, &workers::run(&choices, |_| swapmeans::summarize(&view()?, size))?)
}

/// The summary with which a stream goes on after a fit.
#[pyfunction]
fn first_summary<'py>(
    rows: Rows<'py>,
    weights: Weights<'py>,
    centers: PyReadonlyArray1<'py, f64>,
    choices: Choices<'py>,
) -> PyResult<Option<Bound<'py, PyAny>>> {
    let (view, centers, options) = (rows.view(weights.as_ref())?, centers.as_slice()?, choices.for_points()?);
    let model = workers::run(&choices, |_| MiniBatchKMeans::resume(options, &view()?, centers))?;
    model.summary().map(|summary| export(choices.py(), summary)).transpose()
}

/// `earlier` holds the rows and weights of the summary, and the centers. Returns the solution and the new summary.
#[pyfunction]
fn partial_fit<'py>(
    rows: Rows<'py>,
    weights: Weights<'py>,
    earlier: Option<(Rows<'py>, Weights<'py>, PyReadonlyArray1<'py, f64>)>,
    choices: Choices<'py>,
) -> PyResult<(Bound<'py, PyDict>, Option<Bound<'py, PyAny>>)> {
    let (py, view, options) = (choices.py(), rows.view(weights.as_ref())?, choices.for_points()?);
    let earlier = earlier
        .as_ref()
        .map(|(rows, weights, centers)| PyResult::Ok((rows.view(weights.as_ref())?, centers.as_slice()?)));
    let earlier = earlier.transpose()?;
    let (solution, model) = workers::run(&choices, |watch| {
        let mut model = match earlier {
            Some((summary, centers)) => MiniBatchKMeans::resume(watch.attach(options), &summary()?, centers)?,
            None => MiniBatchKMeans::new(watch.attach(options)),
        };
        Ok((model.partial_fit(&view()?)?, model))
    })?;
    Ok((solution_dict(py, &solution)?, model.summary().map(|summary| export(py, summary)).transpose()?))
}

/// `edges` holds tails, heads and lengths; `clients` holds vertices and weights.
#[pyfunction]
fn fit_graph<'py>(
    vertices: usize,
    edges: Triples<'py>,
    directed: bool,
    clients: (PyReadonlyArray1<'py, usize>, PyReadonlyArray1<'py, f64>),
    choices: Choices<'py>,
) -> PyResult<Bound<'py, PyDict>> {
    let edges = zipped(&edges)?;
    let clients = clients.0.as_slice()?.iter().copied().zip(clients.1.as_slice()?.iter().copied());
    let options = choices.for_any_space()?;
    let solve = |watch: workers::Watch| {
        let graph = if directed { Graph::directed(vertices, edges) } else { Graph::undirected(vertices, edges) };
        swapmeans::fit_graph(&graph?.with_clients(clients)?, &watch.attach(options))
    };
    solution_dict(choices.py(), &workers::run(&choices, solve)?)
}

fn zipped<'a>(lists: &'a Triples) -> PyResult<impl Iterator<Item = (usize, usize, f64)> + Send + use<'a>> {
    let ends = lists.0.as_slice()?.iter().zip(lists.1.as_slice()?);
    Ok(ends.zip(lists.2.as_slice()?).map(|((&from, &to), &value)| (from, to, value)))
}

#[pyfunction]
fn fit_matrix<'py>(costs: Numbers<'py>, weights: Weights<'py>, choices: Choices<'py>) -> PyResult<Bound<'py, PyDict>> {
    fit_costs(costs.costs()?, &weights, &choices)
}

/// `pairs` holds clients, sites and costs.
#[pyfunction]
fn fit_pairs<'py>(
    shape: (usize, usize),
    pairs: Triples<'py>,
    weights: Weights<'py>,
    choices: Choices<'py>,
) -> PyResult<Bound<'py, PyDict>> {
    let pairs = zipped(&pairs)?;
    fit_costs(Box::new(move || CostMatrix::from_pairs(shape.0, shape.1, pairs)), &weights, &choices)
}

fn fit_costs<'a, 'py>(
    view: CostView<'a>,
    weights: &'a Weights,
    choices: &Choices<'py>,
) -> PyResult<Bound<'py, PyDict>> {
    let (weights, options) =
        (weights.as_ref().map(|weights| weights.as_slice()).transpose()?, choices.for_any_space()?);
    let solve = |watch: workers::Watch| {
        let costs = weights.into_iter().try_fold(view()?, CostMatrix::with_weights)?;
        swapmeans::fit_matrix(&costs, &watch.attach(options))
    };
    solution_dict(choices.py(), &workers::run(choices, solve)?)
}

// The GIL keeps a fork from happening while `workers` holds its lock.
#[pymodule(gil_used = true)]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<model::Model>()?;
    module.add_function(wrap_pyfunction!(fit, module)?)?;
    module.add_function(wrap_pyfunction!(model::fingerprint, module)?)?;
    module.add_function(wrap_pyfunction!(standard_deviations, module)?)?;
    module.add_function(wrap_pyfunction!(summarize, module)?)?;
    module.add_function(wrap_pyfunction!(first_summary, module)?)?;
    module.add_function(wrap_pyfunction!(partial_fit, module)?)?;
    module.add_function(wrap_pyfunction!(fit_matrix, module)?)?;
    module.add_function(wrap_pyfunction!(fit_pairs, module)?)?;
    module.add_function(wrap_pyfunction!(fit_graph, module)?)
}
