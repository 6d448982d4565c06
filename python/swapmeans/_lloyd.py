"""Plain Lloyd steps by scikit-learn's rules, so that a program which counts on its steps gets its centers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from sklearn.utils import gen_batches

from . import _core
from ._progress import Observer
from ._rows import BATCH_VALUES, Rows, dense, for_core, membership, precision


class Descent(NamedTuple):
    centers: NDArray[np.float64]
    steps: int
    stages: list[_core.Stage]


def descend(
    rows: Rows,
    weights: NDArray[np.float64] | None,
    centers: NDArray[np.float64],
    *,
    max_iter: int,
    tol: float,
    deadline: float,
    measure: Mapping[str, object],
    observer: Observer,
) -> Descent:
    """Stops once no label changes, or the centers' squared shift is at most `tol` times the columns' mean variance."""
    core_rows, masses = for_core(rows), np.ones(rows.shape[0]) if weights is None else weights
    labels = np.full(rows.shape[0], -1, np.int32)
    variance = np.square(_core.standard_deviations(core_rows, None, measure)).mean() if tol > 0 else 0.0
    work: Counter[str] = Counter()
    observer.say("Initialization complete")
    for step in range(1, max_iter + 1):
        nearest = _core.predict(core_rows, weights, centers.ravel(), {**measure, "distances": True})
        for stage in nearest["stages"]:
            work[stage["device"]] += stage["multiply_adds"]
        observer.say(f"Iteration {step - 1}, inertia {nearest['cost']}.")
        moved = _means(rows, masses, _refilled(nearest, masses, len(centers), precision(rows)), len(centers))
        shift, centers = np.square(moved - centers).sum(), moved
        if np.array_equal(labels, nearest["labels"]):
            observer.say(f"No label changed in iteration {step - 1}: strict convergence.")
            break
        if shift <= tol * variance:
            observer.say(f"The center shift {shift} of iteration {step - 1} is within tolerance.")
            break
        labels = nearest["labels"]
        if observer("lloyd", step / max_iter) or observer.seconds() >= deadline:
            break
    device = work.most_common(1)[0][0]
    whole: _core.Stage = {
        "name": "lloyd",
        "device": device,
        "seconds": observer.seconds(),
        "multiply_adds": work.total(),
    }
    return Descent(centers, step, [whole])


def _refilled(nearest: _core.Solution, masses: NDArray[np.float64], k: int, kind: type) -> NDArray[np.int32]:
    """The labels, with the rows furthest from their centers given to the clusters that have no weight."""
    labels, distances = nearest["labels"], nearest["distances"]
    empty = np.flatnonzero(np.bincount(labels, masses, k) == 0)
    if len(empty) and distances.any():
        labels = labels.copy()
        # The order among the furthest depends on the type in which they are compared.
        labels[np.argpartition(distances.astype(kind), -len(empty))[: -len(empty) - 1 : -1]] = empty
    return labels


def _means(rows: Rows, masses: NDArray[np.float64], labels: NDArray[np.int32], k: int) -> NDArray[np.float64]:
    """A cluster that is still empty goes to the heaviest one."""
    count, width = rows.shape
    sums, totals = np.zeros((k, width)), np.bincount(labels, masses, k)
    # SciPy widens what it multiplies, so dense rows go a batch at a time.
    for batch in gen_batches(count, count if sparse.issparse(rows) else max(k, BATCH_VALUES // width)):
        sums += dense(membership(labels[batch], masses[batch], k) @ rows[batch].astype(np.float64, copy=False))
    sources = np.where(totals > 0, np.arange(k), totals.argmax())
    return np.asarray(sums[sources] / totals[sources, None])
