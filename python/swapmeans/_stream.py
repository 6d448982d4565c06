"""k-means on rows that come in batches."""

from __future__ import annotations

import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _core
from ._arguments import Seed, flag, is_whole, number, require
from ._base import Init, Table
from ._habits import _Iterated
from ._notes import warn, warn_of
from ._progress import Callback, Observer
from ._rows import CoreRows, Rows, for_core, precision

# The lock of each model. It is no attribute, as a lock can be neither pickled nor copied.
_LOCKS: WeakKeyDictionary[object, threading.RLock] = WeakKeyDictionary()
if hasattr(os, "register_at_fork"):
    # A child has none of the threads that hold them.
    os.register_at_fork(after_in_child=_LOCKS.clear)


class MiniBatchKMeans(_Iterated):
    """k-means with `partial_fit`: a drop-in for `sklearn.cluster.MiniBatchKMeans`.

    It keeps a bounded weighted summary of all the rows that it has seen, and moves the centers on that after each
    batch. So the result depends little on the order of the rows, and a center keeps its number from batch to batch.
    `fit` is the search of `KMeans`, and `partial_fit` may follow it. Calls from several threads take turns.

    Parameters
    ----------
    batch_size, tol, max_no_improvement, init_size, n_init, reassignment_ratio : checked and not used.
    compute_labels : whether `partial_fit` sets `labels_` and `inertia_`, which are those of its batch.
    effort, time_limit : hold for each call.

    Other parameters mean what they do for `KMeans`.

    Attributes
    ----------
    n_steps_ : the number of batches, of which `fit` is one.

    Other attributes mean what they do for `KMeans`.

    Examples
    --------
    >>> model = MiniBatchKMeans(2).partial_fit([[0.0], [2.0]])
    >>> model.partial_fit([[100.0], [102.0]]).cluster_centers_.tolist()
    [[1.0], [101.0]]
    """

    # A proof and the scales of columns would each need all rows at once.
    certify = False
    standardize = False

    n_steps_: int
    _summary: tuple[CoreRows, NDArray[np.float64]]
    _seed: int

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        init: Init = "k-means++",
        max_iter: int = 100,
        batch_size: int = 1024,
        verbose: int = 0,
        compute_labels: bool = True,
        random_state: Seed = None,
        tol: float = 0.0,
        max_no_improvement: int | None = 10,
        init_size: int | None = None,
        n_init: int | str = "auto",
        reassignment_ratio: float = 0.01,
        metric: str = "euclidean",
        fixed_centers: ArrayLike | None = None,
        effort: float | None = None,
        time_limit: float | None = None,
        device: str = "auto",
        n_threads: int | None = None,
        callback: Callback = None,
    ) -> None:
        self._keep(locals())

    def fit(self, X: Table, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Forgets all earlier rows, and finds centers for those of `X`. `y` is ignored."""
        with self._draft() as draft:
            draft._fit(draft._rows(X, reset=True), sample_weight, {})
        return self

    def partial_fit(self, X: Table, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Takes in a batch of rows, and moves the centers. A batch that is refused leaves the model as it was."""
        with self._draft() as draft:
            is_first = not hasattr(draft, "_summary")
            draft._advance(draft._rows(X, reset=is_first), sample_weight, is_first)
        return self

    @contextmanager
    def _draft(self) -> Iterator[Self]:
        """A copy for one thread at a time. Its changes are adopted at once, so no reader sees half a batch."""
        with _LOCKS.setdefault(self, threading.RLock()):
            before, draft = dict(vars(self)), object.__new__(type(self))
            draft.__dict__.update(before)
            yield draft
            if vars(self).get("_summary") is not before.get("_summary"):
                raise RuntimeError("the model was fitted from within its own fit, as by a callback")
            after = vars(draft)
            changed = {name: value for name, value in after.items() if name not in before or value is not before[name]}
            self.__dict__.update(changed)
            for name in before.keys() - after.keys():
                delattr(self, name)

    def _clusters(self) -> int:
        return _arguments.count("n_clusters", self.n_clusters)

    def _choices(self) -> dict[str, object]:
        self._check_habits()
        require(is_whole(self.batch_size, 1), "batch_size", "a whole number of at least 1", self.batch_size)
        for name, least in (("max_no_improvement", 0), ("init_size", 1)):
            value = getattr(self, name)
            require(value is None or is_whole(value, least), name, f"None or a whole number of at least {least}", value)
        ratio = self.reassignment_ratio
        require(number("reassignment_ratio", ratio) >= 0, "reassignment_ratio", "at least 0", ratio)
        if self.init_size is not None and self.init_size < self._clusters():
            warn(f"init_size={self.init_size} should be larger than n_clusters, but is not used.", RuntimeWarning)
        return {
            **self._measure(),
            **_arguments.search_choices(self.effort, self.time_limit, False, self._seed),
            "clusters": self._clusters(),
            "fixed": self._places("fixed_centers", self.fixed_centers),
            "labels": flag("compute_labels", self.compute_labels),
        }

    def _fit(self, rows: Rows, sample_weight: ArrayLike | None, terms: Mapping[str, object]) -> _core.Solution:
        self._seed = 0
        choices = self._choices()
        solution = super()._fit(rows, sample_weight, terms)
        weights = _arguments.weights(sample_weight, rows.shape[0])
        self._summary, self.n_steps_ = _core.first_summary(for_core(rows), weights, self._centers().ravel(), choices), 1
        return solution

    def _advance(self, rows: Rows, sample_weight: ArrayLike | None, is_first: bool) -> None:
        weights, k = _arguments.weights(sample_weight, rows.shape[0]), self._clusters()
        if is_first:
            self._seed, self.n_steps_ = _arguments.seed(self.random_state), 0
        observer = Observer(self.verbose, self.callback)
        start = self._start(rows, weights, self._places("fixed_centers", self.fixed_centers)) if is_first else None
        choices = {**self._choices(), **observer.choices(), "init": start}
        if is_first and rows.shape[0] < k:
            raise ValueError(f"n_samples={rows.shape[0]} should be >= n_clusters={k}.")
        earlier = None if is_first else (*self._summary, self._centers().ravel())
        solution, self._summary = _core.partial_fit(for_core(rows), weights, earlier, choices)

        centers = solution["centers"].reshape(-1, rows.shape[1])
        # The first batches may well have few distinct rows. The repeats lose every tie, so no label names them.
        warn_of(solution["notes"] if len(centers) == k else [])
        if len(centers) < k:
            centers = np.pad(centers, ((0, k - len(centers)), (0, 0)), mode="edge")
        shown = precision(rows) if is_first else np.asarray(self.cluster_centers_).dtype
        tally = self._adopt(centers, shown, solution, rows, weights)
        if choices["labels"]:
            self.labels_, self.inertia_ = tally["labels"], tally["cost"]
        self.n_steps_, self.n_iter_ = self.n_steps_ + 1, self._iterations(solution)
        self.stopped_, self.device_, self.stages_ = solution["stopped"], solution["device"], solution["stages"]
        self.traffic_ = solution["traffic"]
        self.lower_bound_, self.scales_, self.sweep_, self.silhouette_sample_ = None, None, [], None
        self.loads_ = None
        observer.say(f"Batch {self.n_steps_} on {self.device_}; stopped: {self.stopped_}.")
