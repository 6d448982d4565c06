"""The drop-in for scikit-learn's `KMeans`."""

from __future__ import annotations

import sys
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import Seed, flag, require
from ._base import Init
from ._habits import _Iterated
from ._located import _Limited
from ._notes import warn, warn_of
from ._progress import Callback, Observer
from ._rows import Rows

# The core's choices that plain Lloyd steps would not honor.
BEYOND_LLOYD = ("sites", "fixed", "scales", "min_size", "max_size", "balanced", "site_capacities", "demands")


class KMeans(_Iterated, _Limited):
    """k-means by swap search: a drop-in for `sklearn.cluster.KMeans`.

    Parameters
    ----------
    n_clusters : the number of centers, fixed ones included. A `range` fits each, and keeps the best silhouette.
    init : starting centers, or a function that returns them. "random" draws rows; "k-means++" is our own start.
    max_iter, tol : end the Lloyd steps from `init`. If given centers use all `max_iter`, there is no search after them.
    n_init, copy_x, algorithm : checked and not used; `effort` sets the amount of work.
    verbose : show the progress and the result.
    callback : a function that is given a `Progress` now and then. If it returns True, the fit ends early.
    random_state : the seed. None draws one from NumPy's global generator.
    metric : "euclidean", "cosine", or "geo" for latitude and longitude in degrees, with distances in km.
    standardize : divide each column by its standard deviation. Costs and distances are then in those units.
    sites : the only places where centers may lie.
    fixed_centers : centers to keep. They come first in `cluster_centers_`.
    size_min, size_max : the least and the most demand in a cluster. A row counts 1, unless `fit` is given `demand`.
    balanced : make clusters whose numbers of rows differ by at most one.
    site_capacities : the most demand at each of the `sites`.
    effort : the amount of swap search, 0 for none. None is 1, or no limit if there is a `time_limit`.
    time_limit : the seconds to search for.
    certify : also prove `lower_bound_`.
    device : "auto", "cpu" or "gpu".
    n_threads : never changes a result. None is OMP_NUM_THREADS if that is set, else all cores.

    Attributes
    ----------
    cluster_centers_ : one center a row: in float32 if `X` is, and else in float64.
    labels_ : the center of each row: the nearest, unless there are limits on size.
    loads_ : the demand at each center under limits on size, else None.
    inertia_ : the sum of weight times squared distance.
    lower_bound_ : a cost that no solution can beat, or None.
    n_iter_ : the Lloyd steps from `init`; with none, 1 plus the swaps accepted, and less than `max_iter`.
    stopped_ : why the search ended.
    device_ : "cpu", or the name of the GPU that did work.
    traffic_ : the bytes `up` to and `down` from that GPU, and the `waits` for it; None on the CPU.
    stages_ : the `name`, `device`, `seconds` and `multiply_adds` of each stage that ran.
    scales_ : the standard deviation of each column under `standardize`, else None.
    sweep_ : the `k`, `cost` and `silhouette` of each k in a range.
    silhouette_sample_ : the size of the sample from which the silhouettes come, or None if they are exact.

    Examples
    --------
    >>> KMeans(2).fit([[0.0], [2.0], [10.0], [12.0]]).inertia_
    4.0
    """

    copy_x: bool
    algorithm: str

    def __init__(
        self,
        n_clusters: int | range = 8,
        *,
        init: Init = "k-means++",
        n_init: int | str = "auto",
        max_iter: int = 300,
        tol: float = 1e-4,
        verbose: int = 0,
        random_state: Seed = None,
        copy_x: bool = True,
        algorithm: str = "lloyd",
        metric: str = "euclidean",
        standardize: bool = False,
        sites: ArrayLike | None = None,
        fixed_centers: ArrayLike | None = None,
        size_min: float | None = None,
        size_max: float | None = None,
        balanced: bool = False,
        site_capacities: ArrayLike | None = None,
        effort: float | None = None,
        time_limit: float | None = None,
        certify: bool = False,
        device: str = "auto",
        n_threads: int | None = None,
        callback: Callback = None,
    ) -> None:
        self._keep(locals())

    def _fit(self, rows: Rows, sample_weight: ArrayLike | None, terms: Mapping[str, object]) -> _core.Solution:
        self._check_habits()
        require(self.algorithm in ("lloyd", "elkan"), "algorithm", "'lloyd' or 'elkan'", self.algorithm)
        flag("copy_x", self.copy_x)
        if self.algorithm == "elkan" and self.n_clusters == 1:
            warn("algorithm='elkan' doesn't make sense for a single cluster, and is not used.", RuntimeWarning)
        return super()._fit(rows, sample_weight, terms)

    def _solve(
        self,
        rows: Rows,
        weights: NDArray[np.float64] | None,
        start: NDArray[np.float64] | None,
        choices: Mapping[str, object],
        observer: Observer,
    ) -> _core.Solution:
        """Takes Lloyd steps first, where the problem and the start are such as scikit-learn has."""
        is_plain = self.metric == "euclidean" and all(choices.get(name) is None for name in BEYOND_LLOYD)
        if (
            start is None
            or not start.size
            or not is_plain
            or start.size != (self._clusters() or 0) * rows.shape[1]
            or not np.isfinite(start).all()
        ):
            return super()._solve(rows, weights, start, choices, observer)
        # Random rows are only our own start, so the search follows them in any case.
        rules = (min(self.max_iter, sys.maxsize), self.tol, isinstance(self.init, str))
        observer.say("Initialization complete")
        solution = super()._solve(rows, weights, start, {**choices, "lloyd": rules}, observer)
        _describe(solution["lloyd_steps"], observer)
        if solution["stopped"] in ("max_iter", "interrupted"):
            found = int(np.count_nonzero(np.bincount(solution["labels"])))
            if found < (promised := len(solution["centers"]) // rows.shape[1]):
                warn_of(["the steps ended with some centers unused"], found=found, promised=promised)
        return solution

    def _iterations(self, solution: _core.Solution) -> int:
        return len(solution["lloyd_steps"]) or super()._iterations(solution)


def _describe(steps: list[_core.LloydStep], observer: Observer) -> None:
    """In the words that programs look for in scikit-learn's output."""
    for number, step in enumerate(steps):
        observer.say(f"Iteration {number}, inertia {step['cost']}.")
        if not step["moved"]:
            observer.say(f"No label changed in iteration {number}: strict convergence.")
        elif step["is_settled"]:
            observer.say(f"The center shift {step['shift']} of iteration {number} is within tolerance.")
