//! NumPy arrays and SciPy's CSR arrays in, without a copy of their values, and points out.

use std::borrow::Cow;

use half::{bf16, f16};
use numpy::{
    Element, IntoPyArray, PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods,
};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use swapmeans::{Coordinate, CostMatrix, Points};

/// NumPy has no bfloat16, so its bits come as `u16`.
#[derive(FromPyObject)]
pub enum Numbers<'py> {
    F64(PyReadonlyArrayDyn<'py, f64>),
    F32(PyReadonlyArrayDyn<'py, f32>),
    F16(PyReadonlyArrayDyn<'py, f16>),
    BF16(PyReadonlyArrayDyn<'py, u16>),
    U8(PyReadonlyArrayDyn<'py, u8>),
    I8(PyReadonlyArrayDyn<'py, i8>),
}

#[derive(FromPyObject)]
pub enum Indices<'py> {
    Narrow(PyReadonlyArray1<'py, i32>),
    Wide(PyReadonlyArray1<'py, i64>),
}

#[derive(FromPyObject)]
pub enum Rows<'py> {
    /// The `indptr`, `indices` and `data` of a CSR matrix, and its number of columns.
    Sparse(Indices<'py>, Indices<'py>, Numbers<'py>, usize),
    Dense(Numbers<'py>),
}

/// Makes points of borrowed rows, which checks them and needs no GIL.
pub type View<'a> = Box<dyn FnOnce() -> swapmeans::Result<Points<'a>> + Send + 'a>;

/// The starts of the rows, their columns, and the number of all columns.
type Pattern<'a> = (Vec<usize>, Cow<'a, [u32]>, usize);

impl Rows<'_> {
    pub fn view<'a>(&'a self, weights: Option<&'a PyReadonlyArray1<'_, f64>>) -> PyResult<View<'a>> {
        let (numbers, pattern) = match self {
            Self::Dense(numbers) => (numbers, None),
            Self::Sparse(starts, columns, numbers, dim) => (numbers, Some(pattern(starts, columns, *dim)?)),
        };
        let points = match numbers {
            Numbers::F64(array) => view(array, |values| values, pattern),
            Numbers::F32(array) => view(array, |values| values, pattern),
            Numbers::F16(array) => view(array, |values| values, pattern),
            Numbers::BF16(array) => view(array, bytemuck::cast_slice::<u16, bf16>, pattern),
            Numbers::U8(array) => view(array, |values| values, pattern),
            Numbers::I8(array) => view(array, |values| values, pattern),
        }?;
        let Some(weights) = weights.map(|weights| weights.as_slice()).transpose()? else { return Ok(points) };
        Ok(Box::new(move || points()?.with_weights(weights)))
    }
}

/// Makes a matrix of borrowed or copied costs, which checks them and needs no GIL.
pub type CostView<'a> = Box<dyn FnOnce() -> swapmeans::Result<CostMatrix<'a>> + Send + 'a>;

impl Numbers<'_> {
    pub fn costs(&self) -> PyResult<CostView<'_>> {
        match self {
            Self::F64(array) => costs(array, |values| values),
            Self::F32(array) => costs(array, |values| values),
            Self::F16(array) => costs(array, |values| values),
            Self::BF16(array) => costs(array, bytemuck::cast_slice::<u16, bf16>),
            Self::U8(array) => costs(array, |values| values),
            Self::I8(array) => costs(array, |values| values),
        }
    }
}

fn costs<'a, E: Element, T: Coordinate>(
    array: &'a PyReadonlyArrayDyn<'_, E>,
    cast: fn(&[E]) -> &[T],
) -> PyResult<CostView<'a>> {
    let (values, sites) = (cast(array.as_slice()?), width(array)?);
    Ok(Box::new(move || CostMatrix::new(values, sites)))
}

fn width<E: Element>(array: &PyReadonlyArrayDyn<'_, E>) -> PyResult<usize> {
    match *array.shape() {
        // A column-major array gives a slice too, which would be misread.
        [_, width] if array.as_untyped().is_c_contiguous() => Ok(width),
        _ => Err(PyValueError::new_err("the rows must have two axes, in C order")),
    }
}

fn view<'a, E: Element, T: Coordinate>(
    array: &'a PyReadonlyArrayDyn<'_, E>,
    cast: fn(&[E]) -> &[T],
    pattern: Option<Pattern<'a>>,
) -> PyResult<View<'a>> {
    let values = cast(array.as_slice()?);
    match (pattern, array.shape()) {
        (Some((starts, columns, dim)), [_]) => Ok(Box::new(move || Points::from_csr(starts, columns, values, dim))),
        (Some(_), _) => Err(PyValueError::new_err("the values of sparse rows must have one axis")),
        (None, _) => width(array).map(|dim| -> View<'a> { Box::new(move || Points::new(values, dim)) }),
    }
}

fn pattern<'a>(starts: &Indices<'_>, columns: &'a Indices<'_>, dim: usize) -> PyResult<Pattern<'a>> {
    let starts = starts.converted::<usize>("indptr")?;
    let columns = match columns {
        Indices::Narrow(columns) if columns.as_slice()?.iter().fold(0, |all, column| all | column) >= 0 => {
            Cow::Borrowed(bytemuck::cast_slice(columns.as_slice()?))
        }
        _ => columns.converted("indices")?.into(),
    };
    Ok((starts, columns, dim))
}

impl Indices<'_> {
    fn converted<T: TryFrom<i64>>(&self, name: &str) -> PyResult<Vec<T>> {
        let convert = |(at, index): (usize, i64)| {
            T::try_from(index).map_err(|_| {
                PyValueError::new_err(format!("sparse points: {name}[{at}] is {index}, which is out of range"))
            })
        };
        match self {
            Self::Narrow(all) => all.as_slice()?.iter().map(|&index| index.into()).enumerate().map(convert).collect(),
            Self::Wide(all) => all.as_slice()?.iter().copied().enumerate().map(convert).collect(),
        }
    }
}

/// The rows as [`Rows`] takes them, and their weights. Dense ones are in `f32` if that holds them.
pub fn export<'py>(py: Python<'py>, points: &Points) -> PyResult<Bound<'py, PyAny>> {
    let weights = Vec::from_iter((0..points.rows()).map(|row| points.weight(row))).into_pyarray(py);
    let shape = [points.rows(), points.dim()];
    if let Some(values) = points.as_f32() {
        return (PyArray1::from_slice(py, values).reshape(shape)?, weights).into_bound_py_any(py);
    } else if !points.is_sparse() {
        let wide = points.to_vec();
        let narrow = Vec::from_iter(wide.iter().map(|&value| value as f32));
        if narrow.iter().zip(&wide).fold(true, |all, (&narrow, &wide)| all & (f64::from(narrow) == wide)) {
            return (narrow.into_pyarray(py).reshape(shape)?, weights).into_bound_py_any(py);
        }
        return (wide.into_pyarray(py).reshape(shape)?, weights).into_bound_py_any(py);
    }
    let (mut starts, mut columns, mut values) = (vec![0], Vec::<i64>::new(), Vec::new());
    for (used, nonzeros) in (0..points.rows()).map(|row| points.nonzeros(row)) {
        columns.extend(used.into_iter().map(i64::from));
        values.extend(nonzeros);
        starts.push(values.len() as i64);
    }
    ((starts.into_pyarray(py), columns.into_pyarray(py), values.into_pyarray(py), points.dim()), weights)
        .into_bound_py_any(py)
}
