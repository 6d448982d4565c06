"""The table of distances from every row to every center."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from sklearn.metrics import euclidean_distances
from sklearn.utils import gen_batches

from . import _core

# Up to here exact differences are about as fast as a matrix product.
FEW_DIMENSIONS = 16
BATCH_VALUES = 1 << 22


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


def distance_table(rows: NDArray[Any], centers: NDArray[np.float64], choices: Mapping[str, object]) -> NDArray[Any]:
    """Has the precision of `rows`."""
    table = np.empty((len(rows), len(centers)), rows.dtype)
    one_center = {**choices, "device": "cpu", "power": 1.0, "labels": False}
    if choices["metric"] == "geo":
        for column, center in enumerate(centers):
            table[:, column] = _core.predict(rows, None, center, {**one_center, "distances": True})["distances"]
        return table
    # The core refuses the rows that `predict` would, in the same words.
    _core.predict(rows, None, centers[0], one_center)
    centers = placed(centers, choices)
    # A matrix product loses the digits that the rows share, so they are taken off first.
    origin = centers.mean(axis=0)
    for batch in gen_batches(len(rows), max(1, BATCH_VALUES // max(centers.shape))):
        if rows.shape[1] <= FEW_DIMENSIONS:
            table[batch] = cdist(placed(rows[batch], choices), centers)
        else:
            table[batch] = euclidean_distances(placed(rows[batch], choices) - origin, centers - origin)
    return table
