//! Centers that are prepared once.

use numpy::{PyReadonlyArray1, PyReadwriteArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::Weights;
use crate::arrays::Rows;
use crate::options::Choices;
use crate::solutions::rows_dict;
use crate::workers;

#[pyclass(frozen, module = "swapmeans._core")]
pub struct Model(swapmeans::Model);

#[derive(FromPyObject)]
enum Table<'py> {
    F64(PyReadwriteArray2<'py, f64>),
    F32(PyReadwriteArray2<'py, f32>),
}

#[pymethods]
impl Model {
    /// The `choices` give the metric, the power, the scales and the opening cost. Those of each call give the rest.
    #[new]
    fn new(centers: PyReadonlyArray1<'_, f64>, dim: usize, choices: Choices<'_>) -> PyResult<Self> {
        let (centers, options) = (centers.as_slice()?, choices.for_points()?);
        workers::run(&choices, |_| swapmeans::Model::new(centers, dim, &options)).map(Self)
    }

    fn predict<'py>(
        &self,
        rows: Rows<'py>,
        weights: Weights<'py>,
        choices: Choices<'py>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (view, options) = (rows.view(weights.as_ref())?, choices.for_running()?);
        let found = workers::run(&choices, |watch| self.0.with_options(&watch.attach(options)).predict(&view()?))?;
        let (distances, cost, notes) = (found.distances().to_vec(), found.cost(), found.notes().to_vec());
        rows_dict(choices.py(), (found.into_labels(), &distances), cost, &notes)
    }

    fn transform(&self, rows: Rows<'_>, mut table: Table<'_>, choices: Choices<'_>) -> PyResult<()> {
        let (view, options) = (rows.view(None)?, choices.for_running()?);
        let model = |watch: workers::Watch| self.0.with_options(&watch.attach(options));
        match &mut table {
            Table::F64(table) => {
                let table = table.as_slice_mut()?;
                workers::run(&choices, |watch| model(watch).transform_into(&view()?, table))
            }
            Table::F32(table) => {
                let table = table.as_slice_mut()?;
                workers::run(&choices, |watch| model(watch).transform_into_f32(&view()?, table))
            }
        }
    }
}

/// A hash that tells whether the user has changed an array in place.
#[pyfunction]
pub fn fingerprint(bytes: PyReadonlyArray1<'_, u8>) -> PyResult<u64> {
    Ok(twox_hash::XxHash3_64::oneshot(bytes.as_slice()?))
}
