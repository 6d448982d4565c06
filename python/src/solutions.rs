//! Solutions as dictionaries.

use numpy::{Element, PyArray1};
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};
use swapmeans::{Solution, Sweep, Traffic};

use crate::words::in_python;

/// The best solution, with the table of all k.
pub fn sweep_dict<'py>(py: Python<'py>, sweep: &Sweep) -> PyResult<Bound<'py, PyDict>> {
    let dict = solution_dict(py, sweep.best())?;
    let entries = sweep.entries().iter().map(|entry| {
        let row = PyDict::new(py);
        row.set_item("k", entry.k())?;
        row.set_item("cost", entry.cost())?;
        row.set_item("silhouette", entry.silhouette())?;
        Ok(row)
    });
    dict.set_item("sweep", entries.collect::<PyResult<Vec<_>>>()?)?;
    dict.set_item("silhouette_sample", sweep.silhouette_sample())?;
    Ok(dict)
}

/// What a solution and a prediction share.
pub fn rows_dict<'py>(
    py: Python<'py>,
    (labels, distances): (Vec<u32>, &[f64]),
    cost: f64,
    notes: &[String],
) -> PyResult<Bound<'py, PyDict>> {
    let dict = PyDict::new(py);
    // Labels are signed in scikit-learn, and a client that reaches no center becomes -1.
    dict.set_item("labels", PyArray1::<i32>::from_vec(py, bytemuck::cast_vec(labels)))?;
    dict.set_item("distances", PyArray1::from_slice(py, distances))?;
    dict.set_item("cost", cost)?;
    dict.set_item("notes", Vec::from_iter(notes.iter().map(|note| in_python(note))))?;
    Ok(dict)
}

pub fn solution_dict<'py, C: Element>(py: Python<'py>, solution: &Solution<C>) -> PyResult<Bound<'py, PyDict>> {
    let dict = rows_dict(py, (solution.labels().to_vec(), solution.distances()), solution.cost(), solution.notes())?;
    dict.set_item("centers", PyArray1::from_slice(py, solution.centers()))?;
    dict.set_item("loads", PyArray1::from_slice(py, solution.loads()))?;
    dict.set_item("lower_bound", solution.lower_bound())?;
    dict.set_item("stopped", solution.stopped().name())?;
    dict.set_item("swaps", solution.swaps().accepted())?;
    dict.set_item("device", solution.gpu().unwrap_or("cpu"))?;
    let traffic = |it: Traffic| [("up", it.up()), ("down", it.down()), ("waits", it.waits())].into_py_dict(py);
    dict.set_item("traffic", solution.traffic().map(traffic).transpose()?)?;
    let stages = solution.stages().iter().map(|stage| {
        let row = PyDict::new(py);
        row.set_item("name", stage.name())?;
        row.set_item("device", stage.device().name())?;
        row.set_item("seconds", stage.duration().as_secs_f64())?;
        row.set_item("multiply_adds", stage.multiply_adds())?;
        Ok(row)
    });
    dict.set_item("stages", stages.collect::<PyResult<Vec<_>>>()?)?;
    let steps = solution.lloyd_steps().iter().map(|step| {
        let row = PyDict::new(py);
        row.set_item("cost", step.cost)?;
        row.set_item("moved", step.moved)?;
        row.set_item("shift", step.shift)?;
        row.set_item("is_settled", step.is_settled)?;
        Ok(row)
    });
    dict.set_item("lloyd_steps", steps.collect::<PyResult<Vec<_>>>()?)?;
    Ok(dict)
}
