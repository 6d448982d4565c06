"""Numbering the centers of a warm start after those that it began with."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._rows import Rows, for_core, precision


def renumbered(
    solution: _core.Solution,
    rows: Rows,
    weights: NDArray[np.float64] | None,
    start: NDArray[np.float64],
    choices: Mapping[str, object],
    measure: Mapping[str, object],
) -> _core.Solution:
    """Gives each starting center's number to the nearest of the new centers that are nearest to it."""
    width, fixed = rows.shape[1], choices["fixed"]
    centers, first = solution["centers"].reshape(-1, width), start.reshape(-1, width)
    kept = np.reshape(fixed if isinstance(fixed, np.ndarray) else [], (-1, width))
    # Saved centers hold the fixed ones too, perhaps rounded.
    known = {center.tobytes() for center in kept.astype(precision(rows))}
    first = first[[center.tobytes() not in known for center in first.astype(precision(rows))]]
    if len(first) == 0 or len(centers) <= len(kept):
        return solution
    nearest = _core.predict(centers[len(kept) :], None, first.ravel(), {**measure, "distances": True})
    order = np.append(np.arange(len(kept)), len(kept) + _inherited_order(nearest["labels"], nearest["distances"]))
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


def _inherited_order(claims: NDArray[np.int32], distances: NDArray[np.float64]) -> NDArray[np.intp]:
    """The center for each number: the nearest that claims it, or else one whose claim was lost."""
    by_distance = np.argsort(distances, kind="stable")
    numbers, firsts = np.unique(claims[by_distance], return_index=True)
    order, exists = np.full(len(claims), -1), numbers < len(claims)
    order[numbers[exists]] = by_distance[firsts[exists]]
    order[order < 0] = np.setdiff1d(np.arange(len(claims)), order)
    return order
