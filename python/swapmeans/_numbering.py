"""Numbering the centers of a warm start after those that it began with."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from . import _core
from ._rows import Rows, for_core


def renumbered(
    solution: _core.Solution,
    rows: Rows,
    weights: NDArray[np.float64] | None,
    start: NDArray[np.float64],
    choices: Mapping[str, object],
    measure: Mapping[str, object],
) -> _core.Solution:
    """Gives each center the number of the starting center whose rows it took over."""
    width, fixed = rows.shape[1], choices["fixed"]
    centers, first = solution["centers"].reshape(-1, width), start.reshape(-1, width)
    kept = np.reshape(fixed if isinstance(fixed, np.ndarray) else [], (-1, width))
    # Saved centers start with the fixed ones already.
    first = first if np.array_equal(first[: len(kept)], kept) else np.vstack([kept, first])
    before = _core.predict(for_core(rows), None, first.ravel(), measure)["labels"]
    order = _inherited_order(before, solution["labels"], len(centers), min(len(kept), len(centers)))
    if (np.diff(order) == 1).all():
        return solution
    result = solution.copy()
    result["centers"] = centers[order].ravel()
    if len(solution["loads"]):
        result["loads"], result["labels"] = (
            solution["loads"][order],
            np.argsort(order).astype(np.int32)[solution["labels"]],
        )
    else:
        # A tie goes to the lower number, which may now be another center's.
        result["labels"] = _core.predict(for_core(rows), weights, result["centers"], measure)["labels"]
    return result


def _inherited_order(old: NDArray[np.int32], new: NDArray[np.int32], count: int, fixed: int) -> NDArray[np.intp]:
    """The `count` new centers in the order that keeps the most rows under their old label. The `fixed` stay first."""
    known = (old >= fixed) & (old < count) & (new >= fixed)
    shared = sparse.coo_array((np.ones(known.sum()), (old[known], new[known])), shape=(count, count))
    shared.sum_duplicates()
    order, is_placed = np.full(count, -1), np.arange(count) < fixed
    order[:fixed] = np.arange(fixed)
    for pair in np.argsort(-shared.data, kind="stable"):
        label, heir = shared.row[pair], shared.col[pair]
        if order[label] < 0 and not is_placed[heir]:
            order[label], is_placed[heir] = heir, True
    order[order < 0] = np.flatnonzero(~is_placed)
    return order
