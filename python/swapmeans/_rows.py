"""Rows as the core takes them: dense in any type that it reads in place, or in CSR form."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils import gen_batches

from ._arguments import borrowable

# A C-contiguous array, or a CSR matrix or array.
Rows: TypeAlias = Any
# An array, or the `indptr`, `indices`, `data` and width of a CSR matrix.
CoreRows: TypeAlias = NDArray[Any] | tuple[NDArray[Any], NDArray[Any], NDArray[Any], int]

BATCH_VALUES = 1 << 22
IN_PLACE: list[Any] = [np.float64, np.float32, np.float16, np.uint8, np.int8, np.bool_]


def kept_types(X: object) -> list[Any]:
    """The types that need no copy. Any other becomes the first."""
    dtype = getattr(X, "dtype", None)
    return [*IN_PLACE, dtype] if isinstance(dtype, np.dtype) and dtype.name == "bfloat16" else IN_PLACE


def is_plain(X: object) -> bool:
    """Whether `X` is a bare array of native floats, row after row, with a row and a column at least."""
    if type(X) is not np.ndarray:
        return False
    return X.ndim == 2 and X.size > 0 and X.dtype in (np.float64, np.float32) and X.flags.c_contiguous


def precision(rows: Rows) -> type[np.floating[Any]]:
    """The type of centers and distances, as in scikit-learn."""
    return np.float32 if rows.dtype == np.float32 else np.float64


def check_indices(X: object) -> None:
    """SciPy trusts the indices of a matrix when it converts it to CSR, and would write out of bounds."""
    kind = getattr(X, "format", None) if sparse.issparse(X) else None
    matrix: Any = X
    if kind in ("csc", "bsr") and matrix.ndim == 2:
        rows, columns = matrix.shape
        runs, bound = (
            (columns, rows) if kind == "csc" else (rows // matrix.blocksize[0], columns // matrix.blocksize[1])
        )
        starts = matrix.indptr
        if len(starts) != runs + 1 or starts[0] != 0 or (np.diff(starts) < 0).any():
            raise ValueError(f"sparse points: indptr must have {runs + 1} entries, which rise from 0")
        if starts[-1] > min(len(matrix.indices), len(matrix.data)):
            raise ValueError(f"sparse points: indptr ends at {starts[-1]}, beyond the indices or the data")
        check_range("indices", matrix.indices[: starts[-1]], bound)
    elif kind == "coo" and matrix.ndim == 2:
        check_range("row", matrix.row, matrix.shape[0])
        check_range("col", matrix.col, matrix.shape[1])


def check_range(name: str, indices: NDArray[Any], bound: int) -> None:
    if len(indices) and not 0 <= indices.min() <= indices.max() < bound:
        at = np.flatnonzero((indices < 0) | (indices >= bound))[0]
        raise ValueError(f"sparse points: {name}[{at}] is {indices[at]}, but must be from 0 to {bound - 1}")


def for_core(rows: Rows) -> CoreRows:
    if not sparse.issparse(rows):
        return numbers(rows)
    if len(rows.indptr) != rows.shape[0] + 1:
        raise ValueError(f"sparse points: indptr has {len(rows.indptr)} entries for {rows.shape[0]} rows")
    # SciPy may keep room for more entries than it uses.
    used = slice(max(rows.indptr[-1], 0))
    return borrowable(rows.indptr), borrowable(rows.indices[used]), numbers(rows.data[used]), rows.shape[1]


def numbers(values: NDArray[Any]) -> NDArray[Any]:
    # Any byte but 0 is true.
    if values.dtype == np.bool_ and values.view(np.uint8).max(initial=0) > 1:
        values = values.view(np.uint8) > 0
    # The dtype's own `name` is worked out at each call, in a tenth of the time of a small fit.
    bits = {"bfloat16": np.uint16, np.bool_.__name__: np.uint8}.get(values.dtype.type.__name__, values.dtype)
    return borrowable(values).view(bits)


def dense(rows: Rows) -> NDArray[np.float64]:
    """A copy of a few rows."""
    return np.asarray(rows.toarray() if sparse.issparse(rows) else rows, np.float64)


def unit_rows(rows: NDArray[Any]) -> NDArray[np.float64]:
    """Scales rows, none of them all zeros, to length 1 without overflow."""
    scaled: NDArray[np.float64] = rows.astype(np.float64) / np.abs(rows).max(axis=1, keepdims=True)
    scaled /= np.linalg.norm(scaled, axis=1, keepdims=True)
    return scaled


def membership(labels: NDArray[np.int32], weights: NDArray[np.float64], k: int) -> Any:
    """A sparse matrix whose product with the rows is the weighted sum of each cluster."""
    return sparse.csc_array((weights, labels, np.arange(len(labels) + 1)), shape=(k, len(labels)))


def first_equal_rows(rows: Rows, labels: NDArray[np.int32], centers: NDArray[Any]) -> NDArray[np.intp]:
    """The first row that is equal to each center, or -1. Such a row has the label of that center, or of its twin."""
    found: dict[bytes, int] = {}
    is_sparse = sparse.issparse(rows)
    places = sparse.csr_array(centers) if is_sparse else centers
    for batch in gen_batches(rows.shape[0], 1 << 12 if is_sparse else max(1, BATCH_VALUES // rows.shape[1])):
        differences = rows[batch].astype(centers.dtype) != places[labels[batch]]
        on_center = np.flatnonzero(np.ravel(differences.sum(axis=1)) == 0)
        for row in batch.start + on_center[np.unique(labels[batch][on_center], return_index=True)[1]]:
            found.setdefault(key(centers[labels[row]]), row)
    return np.array([found.get(key(center), -1) for center in centers])


def key(center: NDArray[Any]) -> bytes:
    used = np.flatnonzero(center)
    return used.tobytes() + center[used].tobytes()
