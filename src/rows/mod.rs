//! The rows as the solver sees them: left where they lie, and read in working coordinates on demand.
//!
//! A loop over rows takes a [`Reader`] from [`with_reader`]. Plain floats are read in place, and all other rows are
//! decoded one at a time by [`Rows::read`]. Loops whose time must grow with the nonzeros take [`Nonzeros`] instead.

mod copies;
mod frame;
mod map;
mod offsets;
mod packed;
mod reader;
mod sparse;
mod subsets;

use std::borrow::Cow;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) use frame::Frame;
pub(crate) use map::Map;
pub(crate) use offsets::{Cursor, Offsets};
pub(crate) use packed::SparseOffsets;
pub(crate) use reader::{Decoder, InPlace, Reader, with_reader};
pub(crate) use sparse::Nonzeros;

use crate::numeric::parallel::TASK_VALUES;
use crate::problem::{Coordinate, Matrix, Points, Result, Values};

tuned! {
    /// What counts as wide, as sparse, and as worth a copy.
    pub(crate) ROWS: RowTuning;
    /// Columns from which rows are wide. Those are all far apart, so a cell straddles clusters and summarizes poorly.
    wide_columns: usize = 9,
    /// Bytes up to which narrow rows that are not plain floats are copied. Decoding one takes far longer than using it,
    /// and its copy is no larger than its label and its cost.
    narrow_copy_bytes: usize = 128 << 20,
    /// The same for wide rows.
    wide_copy_bytes: usize = 32 << 20,
    /// Columns from which rows may count as sparse. Fewer are searched more thoroughly as dense rows, and as soon.
    sparse_least_columns: usize = 128,
    /// Values in all from which they may, for the same reason.
    sparse_least_values: usize = 1 << 20,
    /// Values for each nonzero from which they do. A nonzero takes about as long as this many dense values.
    sparse_values_per_nonzero: usize = 16,
}

/// The bytes up to which rows of this width are copied, which spares decoding them at each read.
pub(crate) fn working_copy_bytes(columns: usize) -> usize {
    if columns < ROWS.wide_columns { ROWS.narrow_copy_bytes } else { ROWS.wide_copy_bytes }
}

/// Rows with the same identity have the same working coordinates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Identity(u64);

impl Identity {
    fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// Weighted rows of finite coordinates.
#[derive(Debug, Clone)]
pub(crate) struct Rows<'a> {
    matrix: Matrix<'a>,
    /// The rows of the matrix that these are, unless they are all.
    chosen: Option<Cow<'a, [u32]>>,
    weights: Option<Cow<'a, [f64]>>,
    /// From stored to working coordinates, where they differ.
    map: Option<Map>,
    is_sparse: bool,
    identity: Identity,
}

impl<'a> Rows<'a> {
    pub fn new<T: Coordinate>(values: impl Into<Cow<'a, [T]>>, dim: usize) -> Self {
        Self::of_matrix(Matrix::dense(values.into(), dim))
    }

    pub fn of_points(points: &'a Points) -> Self {
        Self { weights: points.weights().map(Cow::Borrowed), ..Self::of_matrix(points.matrix.slice(0..points.rows())) }
    }

    pub fn of_matrix(matrix: Matrix<'a>) -> Self {
        Self { matrix, chosen: None, weights: None, map: None, is_sparse: false, identity: Identity::new() }
    }

    /// Rows that are their own working coordinates, as points.
    pub fn into_points(self) -> Result<Points<'a>> {
        debug_assert!(self.map.is_none() && self.chosen.is_none());
        self.weights.into_iter().try_fold(Points::of_finite("points", self.matrix)?, Points::with_weights)
    }

    pub fn with_weights(self, weights: Vec<f64>) -> Self {
        Self { weights: Some(weights.into()), ..self }
    }

    pub fn unweighted(self) -> Self {
        Self { weights: None, ..self }
    }

    /// The same rows, read through a map that [admits](Map::check) them all.
    pub fn mapped(self, map: Option<Map>) -> Self {
        Self { map, identity: Identity::new(), ..self }
    }

    pub fn identity(&self) -> Identity {
        self.identity
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.chosen.as_ref().map_or(self.matrix.len, |chosen| chosen.len())
    }

    /// The number of working coordinates in a row.
    #[inline(always)]
    pub fn dim(&self) -> usize {
        self.map.as_ref().map_or(self.matrix.dim, |map| map.dim(self.matrix.dim))
    }

    /// The bytes that one stored coordinate takes.
    pub fn value_bytes(&self) -> usize {
        self.matrix.values.size()
    }

    /// Whether `f32` holds the working coordinates as precisely as they were stored.
    pub fn is_single(&self) -> bool {
        self.value_bytes() <= size_of::<f32>() && self.map.as_ref().is_none_or(Map::suits_singles)
    }

    fn is_exactly_single(&self) -> bool {
        self.is_single() && self.map.is_none()
    }

    /// The bytes that these rows do not borrow.
    pub fn owned_bytes(&self) -> usize {
        fn owned<T: Clone>(list: &Option<Cow<[T]>>) -> usize {
            if let Some(Cow::Owned(list)) = list { size_of_val(&list[..]) } else { 0 }
        }
        self.matrix.owned_bytes() + owned(&self.chosen) + owned(&self.weights)
    }

    /// The stored values, if they are floats and the working coordinates of one row after another.
    #[inline(always)]
    pub fn plain(&self) -> Option<&Values<'a>> {
        self.unmapped().filter(|values| matches!(values, Values::F32(_) | Values::F64(_)))
    }

    /// The same, of any type.
    #[inline(always)]
    fn unmapped(&self) -> Option<&Values<'a>> {
        self.stored_type().filter(|_| self.chosen.is_none())
    }

    /// Some values of the stored type, if the rows are dense and stored in their working coordinates.
    pub fn stored_type(&self) -> Option<&Values<'a>> {
        (self.map.is_none() && self.matrix.pattern.is_none()).then_some(&self.matrix.values)
    }

    /// The stored values of dense rows, one row after another.
    pub fn stored_values(&self) -> Values<'_> {
        match &self.chosen {
            Some(chosen) => self.matrix.select(chosen).values,
            None => self.matrix.values.slice(self.matrix.span(0..self.len())),
        }
    }

    /// The number of a row in the matrix.
    #[inline(always)]
    fn stored(&self, row: usize) -> usize {
        self.chosen.as_ref().map_or(row, |chosen| chosen[row] as usize)
    }

    #[inline(always)]
    pub fn weights(&self) -> Option<&[f64]> {
        self.weights.as_deref()
    }

    #[inline(always)]
    pub fn weight(&self, row: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[row])
    }

    /// The first of the heaviest among some rows.
    #[inline(always)]
    pub fn heaviest(&self, members: &[u32]) -> u32 {
        let Some(weights) = self.weights() else { return members[0] };
        let heavier = |best: (f64, u32), &row: &u32| {
            if weights[row as usize] > best.0 { (weights[row as usize], row) } else { best }
        };
        members.iter().fold((0.0, members[0]), heavier).1
    }

    /// Puts a row's working coordinates in `into`.
    pub fn read(&self, row: usize, into: &mut [f64]) {
        self.matrix.read(self.stored(row), into);
        if let Some(map) = &self.map {
            map.apply(into);
        }
    }

    /// The same, rounded to `f32`. `buffer` has room for a row.
    pub fn read_single(&self, row: usize, buffer: &mut [f64], into: &mut [f32]) {
        if self.map.is_none() && self.matrix.pattern.is_none() {
            return self.matrix.values.to_singles(self.stored(row) * self.matrix.dim, into);
        }
        self.read(row, buffer);
        Values::F64(buffer[..].into()).to_singles(0, into);
    }

    /// Starts loading a row that will be needed soon, if there is one.
    pub fn prefetch(&self, row: Option<&u32>) {
        self.matrix.prefetch(row.map(|&row| self.stored(row as usize) as u32).as_ref());
    }

    pub fn row(&self, row: usize) -> Vec<f64> {
        let mut coordinates = vec![0.0; self.dim()];
        self.read(row, &mut coordinates);
        coordinates
    }

    /// The values of a usual row that a kernel visits.
    pub fn width(&self) -> usize {
        let Matrix { len, .. } = self.matrix;
        if self.is_sparse { self.matrix.span(0..len).len().div_ceil(len.max(1)).max(1) } else { self.dim() }
    }

    /// The fewest rows that are worth handing to another thread for one pass.
    pub fn rows_per_task(&self) -> usize {
        TASK_VALUES.div_ceil(self.width())
    }
}
