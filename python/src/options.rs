//! From a Python dictionary to the library's options. A key that is missing or `None` keeps its default.

use std::time::Duration;

use numpy::{Element, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use swapmeans::{Device, Lloyd, Metric, Options};

const DEVICES: [(&str, Device); 3] = [("auto", Device::Auto), ("cpu", Device::Cpu), ("gpu", Device::Gpu)];
const METRICS: [(&str, Metric); 3] =
    [("euclidean", Metric::Euclidean), ("cosine", Metric::Cosine), ("geo", Metric::Geo)];

#[derive(FromPyObject)]
pub struct Choices<'py>(Bound<'py, PyDict>);

impl<'py> Choices<'py> {
    pub fn py(&self) -> Python<'py> {
        self.0.py()
    }

    /// 0 stands for all cores.
    pub fn threads(&self) -> PyResult<usize> {
        Ok(self.value("threads")?.unwrap_or(0))
    }

    /// Takes the name of a stage and the share of it that is done, and returns whether to stop.
    pub fn observer(&self) -> PyResult<Option<Py<PyAny>>> {
        self.value("observer")
    }

    /// The device, and what is kept of each row.
    pub fn for_running<C>(&self) -> PyResult<Options<C>> {
        let options = with(Options::default(), self.named("device", &DEVICES)?, Options::device);
        let options = with(options, self.value("labels")?, Options::labels);
        Ok(with(options, self.value("distances")?, Options::distances))
    }

    pub fn for_any_space<C: Element + Copy + 'static>(&self) -> PyResult<Options<C>> {
        let limit = self.value("time_limit")?.map(|limit| Duration::try_from_secs_f64(limit).unwrap_or(Duration::MAX));
        let mut options = self.for_running()?;
        options = with(options, self.value("clusters")?, Options::clusters);
        options = with(options, self.value("opening_cost")?, Options::opening_cost);
        options = with(options, self.value("power")?, Options::power);
        options = with(options, self.value("effort")?, Options::effort);
        options = with(options, limit, Options::time_limit);
        options = with(options, self.value("certify")?, Options::certify);
        options = with(options, self.value("seed")?, Options::seed);
        options = with(options, self.value("min_size")?, Options::min_size);
        options = with(options, self.value("max_size")?, Options::max_size);
        options = with(options, self.value("balanced")?, Options::balanced);
        options = with(options, self.list("demands")?, Options::demands);
        options = with(options, self.list("site_costs")?, Options::site_costs);
        options = with(options, self.list("site_capacities")?, Options::site_capacities);
        options = with(options, self.list("sites")?, Options::sites);
        options = with(options, self.list("init")?, Options::init);
        Ok(with(options, self.list("fixed")?, Options::fixed))
    }

    pub fn for_points(&self) -> PyResult<Options> {
        let options = with(self.for_any_space()?, self.named("metric", &METRICS)?, Options::metric);
        let options = with(options, self.list("scales")?, Options::scales);
        let rules = |(steps, tolerance, searches)| Lloyd::new(steps).tolerance(tolerance).always_search(searches);
        let options = with(options, self.value("lloyd")?.map(rules), Options::lloyd);
        Ok(with(options, self.value("medoids")?, Options::medoids))
    }

    /// The first and the last k of a sweep.
    pub fn sweep(&self) -> PyResult<Option<(usize, usize)>> {
        self.value("sweep")
    }

    fn value<T: FromPyObjectOwned<'py>>(&self, key: &str) -> PyResult<Option<T>> {
        self.0.get_item(key)?.map_or(Ok(None), |value| value.extract::<Option<T>>().map_err(Into::into))
    }

    fn list<C: Element + Copy + 'static>(&self, key: &str) -> PyResult<Option<Vec<C>>> {
        Ok(self.value::<PyReadonlyArray1<C>>(key)?.map(|values| values.as_array().to_vec()))
    }

    fn named<T: Copy>(&self, key: &str, known: &[(&str, T)]) -> PyResult<Option<T>> {
        let Some(given) = self.0.get_item(key)? else { return Ok(None) };
        let word = given.extract::<String>().unwrap_or_default();
        if let Some(&(_, value)) = known.iter().find(|(name, _)| *name == word) {
            return Ok(Some(value));
        }
        let names: Vec<_> = known.iter().map(|(name, _)| format!("'{name}'")).collect();
        Err(PyValueError::new_err(format!("{key} must be one of {}, not {given:?}", names.join(", "))))
    }
}

fn with<C, T>(options: Options<C>, value: Option<T>, set: impl FnOnce(Options<C>, T) -> Options<C>) -> Options<C> {
    match value {
        Some(value) => set(options, value),
        None => options,
    }
}
