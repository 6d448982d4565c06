"""Distances among one set of places, however they are stored, as a whole square."""

import math
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial.distance import squareform

from ._rows import Rows, precision

# How far from 0 rounding may leave a distance. It is small enough that a mark such as -1 is never taken for it.
ROUNDING = 1e-4
# The same, as a share of the highest distance: about 100 roundings in float32.
ROUNDING_SHARE = 1e-5


def _tolerance(values: NDArray[Any]) -> float:
    return min(ROUNDING, ROUNDING_SHARE * float(values.max(initial=0, where=np.isfinite(values))))


def without_rounding(values: NDArray[Any], among: NDArray[Any] | None = None) -> NDArray[Any]:
    """`values` with 0 for those just below it. They may be a part of the distances `among`."""
    if not values.size or values.min() >= 0:
        return values
    is_rounded = (values < 0) & (values >= -_tolerance(values if among is None else among))
    return np.where(is_rounded, values.dtype.type(0), values) if is_rounded.any() else values


def from_condensed(distances: NDArray[Any]) -> NDArray[Any]:
    """Takes each pair once, in the order of SciPy's `pdist`."""
    places = (1 + math.isqrt(1 + 8 * len(distances))) // 2
    if places < 2 or math.comb(places, 2) != len(distances):
        raise ValueError(
            "X must have two axes, or hold the n(n - 1)/2 condensed distances among n places, "
            f"but it has one axis of {len(distances)} values"
        )
    return np.asarray(squareform(distances, checks=False))


def completed(costs: Rows) -> tuple[Rows, bool]:
    """Gives a square its diagonal, and a triangle its other half. Also returns whether it was a triangle.

    A matrix in which some place has a cost above 0 to itself is not among one set of places, and is returned itself.
    """
    if costs.shape[0] != costs.shape[1] or costs.shape[0] < 2:
        return costs, False
    own = costs.diagonal()
    if (own > ROUNDING).any() or ((own > 0).any() and (own > _tolerance(stored_values(costs))).any()):
        return costs, False
    return _completed_sparse(costs) if sparse.issparse(costs) else _completed_dense(costs)


def _completed_dense(costs: NDArray[Any]) -> tuple[NDArray[Any], bool]:
    """What is left out is NaN, or in a triangle 0. An infinite cost is given like any other."""
    if np.isnan(own := costs.diagonal()).any():
        costs = costs.astype(precision(costs))
        np.fill_diagonal(costs, np.where(np.isnan(own), 0, own))
    # The first place nearly always shows that a whole square is one.
    if ((costs[0, 1:] > 0) & (costs[1:, 0] > 0)).any():
        return costs, False
    is_given = ~np.isnan(costs)
    if is_padded_with_zeros := is_given.all():
        is_given = costs != 0
    np.fill_diagonal(is_given, False)
    # In any order of the places, a triangle has a column of padding. Were its zeros costs, that site would be free.
    if (is_given & is_given.T).any() or (is_padded_with_zeros and is_given.any(axis=0).all()):
        return costs, False
    if not np.isfinite(costs[is_given]).any():
        return costs, False
    return np.where(is_given, costs, costs.T), True


def _completed_sparse(costs: Rows) -> tuple[Rows, bool]:
    pairs, pattern = costs.tocoo(), _pattern(costs)
    is_triangle = pattern.nnz > 0 and pattern.multiply(pattern.T).nnz == 0
    missing = np.setdiff1d(np.arange(costs.shape[0]), pairs.row[pairs.row == pairs.col])
    if not is_triangle and not len(missing):
        return costs, False
    mirrored = (pairs.row != pairs.col) & is_triangle
    rows = np.concatenate([pairs.row, pairs.col[mirrored], missing])
    columns = np.concatenate([pairs.col, pairs.row[mirrored], missing])
    values = np.concatenate([pairs.data, pairs.data[mirrored], np.zeros(len(missing), costs.dtype)])
    return sparse.csr_array((values, (rows, columns)), shape=costs.shape), is_triangle


def _pattern(costs: Rows) -> Rows:
    """True for each pair that a sparse matrix stores off its diagonal, be its cost 0."""
    pairs = costs.tocoo()
    kept = pairs.row != pairs.col
    return sparse.csr_array((kept[kept], (pairs.row[kept], pairs.col[kept])), shape=costs.shape)


def stored_values(costs: Rows) -> NDArray[Any]:
    return np.asarray(costs.data if sparse.issparse(costs) else costs)


def is_two_way(costs: Rows) -> bool:
    """Whether a sparse square stores some pairs, and each in both directions."""
    pattern = _pattern(costs)
    return bool(pattern.nnz > 0 and (pattern != pattern.T).nnz == 0)


def is_whole_triangle(costs: Rows) -> bool:
    """Whether a sparse square of three places or more stores all pairs on one side of its diagonal, and no others."""
    pattern, places = _pattern(costs), costs.shape[0]
    return places > 2 and pattern.nnz == math.comb(places, 2) and sparse.triu(pattern).nnz in (0, pattern.nnz)


def checksum(costs: Rows) -> int:
    """Tells sparse squares apart by the pairs that they store."""
    pattern = _pattern(costs).sorted_indices()
    return zlib.crc32(np.concatenate([pattern.indptr, pattern.indices], dtype=np.int64).data)


def has_padding(costs: Rows) -> bool:
    """Whether some row has no distance above 0 to two places or more, as most rows of a triangle do."""
    return bool(((costs > 0).sum(axis=1) < costs.shape[1] - 1).any())
