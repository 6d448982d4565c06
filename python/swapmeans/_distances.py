"""The table of distances from every row to every center."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics import euclidean_distances
from sklearn.utils import gen_batches

from . import _core
from ._rows import BATCH_VALUES, Rows, dense, for_core, precision

# Up to here exact differences are about as fast as a matrix product.
FEW_DIMENSIONS = 16
# The share of the squared lengths below which a squared distance that comes from a product has lost too many digits.
CANCELLED = 1e-6


def unit_rows(rows: NDArray[Any]) -> NDArray[np.float64]:
    """Scales rows, none of them all zeros, to length 1 without overflow."""
    scaled: NDArray[np.float64] = rows.astype(np.float64) / np.abs(rows).max(axis=1, keepdims=True)
    scaled /= np.linalg.norm(scaled, axis=1, keepdims=True)
    return scaled


def placed(rows: NDArray[Any], choices: Mapping[str, object]) -> NDArray[Any]:
    """The rows in coordinates in which their distances are straight lines."""
    if isinstance(scales := choices["scales"], np.ndarray):
        return np.asarray(rows / np.where(scales > 0, scales, np.inf))
    return unit_rows(rows) if choices["metric"] == "cosine" else rows


def distance_table(rows: Rows, centers: NDArray[np.float64], choices: Mapping[str, object]) -> NDArray[Any]:
    """Has the precision of `rows`."""
    table, for_one = np.empty((rows.shape[0], len(centers)), precision(rows)), for_core(rows)
    one_center = {**choices, "device": "cpu", "power": 1.0, "labels": False}
    if choices["metric"] == "geo":
        for column, center in enumerate(centers):
            table[:, column] = _core.predict(for_one, None, center, {**one_center, "distances": True})["distances"]
        return table
    # The core refuses the rows that `predict` would, in the same words.
    _core.predict(for_one, None, centers[0], one_center)
    centers = placed(centers, choices)
    if sparse.issparse(rows) and rows.shape[1] > FEW_DIMENSIONS:
        fill_from_sparse(table, rows, centers, choices)
        return table
    # A matrix product loses the digits that the rows share, so they are taken off first.
    origin = centers.mean(axis=0)
    for batch in gen_batches(rows.shape[0], max(1, BATCH_VALUES // max(centers.shape))):
        if rows.shape[1] <= FEW_DIMENSIONS:
            table[batch] = cdist(placed(dense(rows[batch]), choices), centers)
        else:
            table[batch] = euclidean_distances(placed(dense(rows[batch]), choices) - origin, centers - origin)
    return table


def fill_from_sparse(
    table: NDArray[Any], rows: Rows, centers: NDArray[np.float64], choices: Mapping[str, object]
) -> None:
    """`centers` are placed already."""
    by_column, lengths = np.ascontiguousarray(centers.T), np.einsum("ij,ij->i", centers, centers)
    for batch in gen_batches(rows.shape[0], max(1, BATCH_VALUES // len(centers))):
        part = placed_sparse(rows[batch], choices)
        sizes = part.power(2).sum(axis=1)[:, None] + lengths
        squared = sizes - 2 * (part @ by_column)
        doubtful = squared < CANCELLED * sizes
        table[batch] = np.sqrt(np.where(doubtful, 0, squared))
        for center in np.flatnonzero(doubtful.any(axis=0)):
            near = np.flatnonzero(doubtful[:, center])
            exact = _core.predict(for_core(part[near]), None, centers[center], {"distances": True, "device": "cpu"})
            table[batch.start + near, center] = exact["distances"]


def placed_sparse(rows: Rows, choices: Mapping[str, object]) -> Rows:
    """What `placed` is for dense rows."""
    part = sparse.csr_array(rows, dtype=np.float64, copy=True)
    part.sum_duplicates()
    if isinstance(scales := choices["scales"], np.ndarray):
        part.data /= np.where(scales > 0, scales, np.inf)[part.indices]
    elif choices["metric"] == "cosine":
        counts = np.diff(part.indptr)
        part.data /= np.repeat(np.maximum.reduceat(np.abs(part.data), part.indptr[:-1]), counts)
        part.data /= np.repeat(np.sqrt(np.add.reduceat(np.square(part.data), part.indptr[:-1])), counts)
    return part
