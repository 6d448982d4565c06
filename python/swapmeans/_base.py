"""What the estimators share: scikit-learn's conventions around the core's `fit` and `predict`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy import sparse
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted, validate_data

from . import _arguments, _columns, _core, _model, _tables
from ._arguments import Seed, borrowable, require
from ._notes import warn_of
from ._progress import Callback, Observer
from ._rows import Rows, check_indices, dense, for_core, is_plain, kept_types, precision
from ._stored import Stored

# An array, a nested list, a DataFrame or a SciPy sparse matrix.
Table: TypeAlias = Any
Init: TypeAlias = str | ArrayLike | Callable[..., ArrayLike] | None

# The share of a k-means cost that rounding the centers to float32 may add before the rows are labelled again.
ROUNDING_TOLERANCE = 1e-7


def _labelled(
    model: _core.Model, rows: Rows, weights: NDArray[np.float64] | None, choices: Mapping[str, object]
) -> _core.Prediction:
    found = model.predict(for_core(rows), weights, choices)
    warn_of(found["notes"])
    return found


class _Clusterer(Stored, ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, BaseEstimator):
    n_clusters: int | range | None
    init: Init
    metric: str
    standardize: bool
    fixed_centers: ArrayLike | None
    effort: float | None
    time_limit: float | None
    certify: bool
    device: str
    n_threads: int | None
    random_state: Seed
    verbose: int
    callback: Callback

    cluster_centers_: NDArray[Any]
    labels_: NDArray[np.int32]
    loads_: NDArray[np.float64] | None
    inertia_: float
    lower_bound_: float | None
    n_iter_: int
    stopped_: str
    device_: str
    traffic_: _core.Traffic | None
    stages_: list[_core.Stage]
    scales_: NDArray[np.float64] | None
    sweep_: list[_core.SweepEntry]
    silhouette_sample_: int | None
    n_features_in_: int

    def fit(self, X: Table, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Finds centers for the rows of `X`. `y` is ignored."""
        self._fit(self._rows(X, reset=True), sample_weight, {})
        return self

    def fit_predict(self, X: Table, y: object = None, sample_weight: ArrayLike | None = None) -> NDArray[np.int32]:
        """Finds centers, and returns the label of each row."""
        return self.fit(X, sample_weight=sample_weight).labels_

    def fit_transform(self, X: Table, y: object = None, sample_weight: ArrayLike | None = None) -> NDArray[Any]:
        """Finds centers, and returns the distance from each row to each of them."""
        return self.fit(X, sample_weight=sample_weight).transform(X)

    def predict(self, X: Table) -> NDArray[np.int32]:
        """The nearest center of each row, the lower index winning a tie."""
        model, rows, choices = self._serving(X)
        return _labelled(model, rows, None, choices)["labels"]

    def transform(self, X: Table) -> NDArray[Any]:
        """The distance from each row to each center."""
        model, rows, choices = self._serving(X)
        table = np.empty((rows.shape[0], len(self.cluster_centers_)), precision(rows))
        model.transform(for_core(rows), table, choices)
        return table

    def score(self, X: Table, y: object = None, sample_weight: ArrayLike | None = None) -> float:
        """Minus the cost of the centers on `X`, so that higher is better."""
        model, rows, choices = self._serving(X)
        weights = _arguments.weights(sample_weight, rows.shape[0])
        return -_labelled(model, rows, weights, {**choices, "labels": False})["cost"]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "cluster_centers_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arguments and results that are newer than the pickle get their defaults.
        newer: dict[str, Any] = {
            "stages_": [],
            "traffic_": None,
            "scales_": None,
            "sweep_": [],
            "silhouette_sample_": None,
            "loads_": None,
        }
        results = newer if "cluster_centers_" in state else {}
        super().__setstate__({**(type(self).__init__.__kwdefaults__ or {}), **results, **state})

    @property
    def _n_features_out(self) -> int:
        return len(self.cluster_centers_)

    def _objective(self) -> dict[str, object]:
        """The core's choices that define the cost and the allowed centers."""
        raise NotImplementedError

    def _clusters(self) -> int | None:
        return None if isinstance(self.n_clusters, range) else _arguments.count("n_clusters", self.n_clusters)

    def _measure(self) -> dict[str, object]:
        threads, scales = _arguments.threads(self.n_threads), getattr(self, "scales_", None)
        device = _arguments.device(self.device)
        return {**self._objective(), "metric": self.metric, "scales": scales, "device": device, "threads": threads}

    def _scales(self, rows: Rows, weights: NDArray[np.float64] | None) -> NDArray[np.float64] | None:
        if not _arguments.flag("standardize", self.standardize):
            return None
        require(self.metric == "euclidean", "metric", "'euclidean' with standardize=True", self.metric)
        return _core.standard_deviations(for_core(rows), weights, {"threads": _arguments.threads(self.n_threads)})

    def _fit(self, rows: Rows, sample_weight: ArrayLike | None, terms: Mapping[str, object]) -> _core.Solution:
        """`terms` are the core's choices for limits on size and for the sites' own costs, if there are any."""
        weights, k = _arguments.weights(sample_weight, rows.shape[0]), self._clusters()
        sites = self._places("sites", getattr(self, "sites", None))
        fixed = self._places("fixed_centers", self.fixed_centers)
        scales, observer = self._scales(rows, weights), Observer(self.verbose, self.callback)
        choices = {
            **self._measure(),
            **_arguments.search_choices(self.effort, self.time_limit, self.certify, self.random_state),
            **terms,
            **observer.choices(),
            "clusters": k,
            "sweep": _arguments.sweep(self.n_clusters, rows.shape[0]) if isinstance(self.n_clusters, range) else None,
            "scales": scales,
            "sites": sites,
            "fixed": fixed,
        }
        promised = 0 if k is None or "opening_cost" in choices else k
        name, places = ("n_samples", rows.shape[0]) if sites is None else ("n_sites", sites.size // rows.shape[1])
        if places > 0 and places + (0 if fixed is None else fixed.size // rows.shape[1]) < promised:
            raise ValueError(f"{name}={places} should be >= n_clusters={k}.")

        solution = self._solve(rows, weights, self._start(rows, weights, fixed), choices, observer)
        self.scales_, self.sweep_ = scales, solution.get("sweep", [])
        self.silhouette_sample_ = solution.get("silhouette_sample")
        centers = solution["centers"].reshape(-1, rows.shape[1])
        missing = max(promised - len(centers), 0)
        warn_of(solution["notes"], found=len(centers), promised=promised)
        # Code written for scikit-learn counts on k rows. The repeats lose every tie, so no label names them.
        if missing:
            centers = np.pad(centers, ((0, missing), (0, 0)), mode="edge")
        tally = self._adopt(centers, precision(rows), solution, rows, weights, are_nearest=not terms)
        self._record(solution, tally, len(centers), observer)
        return solution

    def _adopt(
        self,
        centers: NDArray[np.float64],
        dtype: DTypeLike,
        solution: _core.Prediction,
        rows: Rows,
        weights: NDArray[np.float64] | None,
        *,
        are_nearest: bool = True,
    ) -> _core.Prediction:
        """Keeps the centers of a solution in `dtype`, and returns the labels and the cost that hold for them so."""
        rounded = centers.astype(dtype, copy=False)
        total_weight = rows.shape[0] if weights is None else weights.sum()
        if rounded is not centers and self._rounding_shows(rounded - centers, total_weight, solution["cost"]):
            exact, centers = centers, rounded.astype(np.float64)
            if are_nearest:
                solution = self._assign(rows, weights, centers)
            else:
                # Labelling again would know nothing of limits and prices, so each cluster is totalled on its own.
                solution = solution.copy()
                for label in np.unique(solution["labels"]):
                    members = solution["labels"] == label
                    own = rows[members], None if weights is None else weights[members]
                    if own[1] is None or own[1].any():
                        before, after = (self._assign(*own, each[[label]])["cost"] for each in (exact, centers))
                        solution["cost"] += after - before
        self._unrounded_centers, self.cluster_centers_ = centers, rounded
        return solution

    def _solve(
        self,
        rows: Rows,
        weights: NDArray[np.float64] | None,
        start: NDArray[np.float64] | None,
        choices: Mapping[str, object],
        observer: Observer,
    ) -> _core.Solution:
        return _core.fit(for_core(rows), weights, {**choices, "init": start})

    def _iterations(self, solution: _core.Solution) -> int:
        return 1 + solution["swaps"]

    def _record(self, solution: _core.Solution, tally: _core.Prediction, centers: int, observer: Observer) -> None:
        """Keeps the results of a fit for so many `centers`, with the labels and the cost of `tally`."""
        loads = solution["loads"]
        self.loads_ = np.pad(loads, (0, centers - len(loads))) if len(loads) else None
        self.labels_, self.inertia_ = tally["labels"], tally["cost"]
        # Sites that are rounded to float32 can cost less than any true ones.
        bound = solution["lower_bound"]
        self.lower_bound_ = None if bound is None else min(bound, self.inertia_)
        self.n_iter_ = self._iterations(solution)
        self.stopped_, self.device_, self.stages_ = solution["stopped"], solution["device"], solution["stages"]
        self.traffic_ = solution["traffic"]
        observer.say(
            f"Inertia {self.inertia_} after {solution['swaps']} swaps on {self.device_}; stopped: {self.stopped_}."
        )

    def _rounding_shows(self, shifts: NDArray[np.float64], total_weight: float, cost: float) -> bool:
        """Whether the cost must be totalled again. A mean that moves adds only its weight times the squared shift."""
        given = self.fixed_centers is not None or getattr(self, "sites", None) is not None
        if given or self.standardize or self.metric != "euclidean" or self._objective() != {"power": 2.0}:
            return bool(shifts.any())
        return bool(total_weight * np.square(shifts).sum(axis=1).max() > ROUNDING_TOLERANCE * cost)

    def _centers(self) -> NDArray[np.float64]:
        """The centers that gave `labels_`, unless the user has since changed `cluster_centers_`."""
        check_is_fitted(self)
        shown, unrounded = np.asarray(self.cluster_centers_), getattr(self, "_unrounded_centers", None)
        if unrounded is not None and shown.dtype == np.float32 and np.array_equal(unrounded.astype(np.float32), shown):
            shown = unrounded
        return borrowable(np.asarray(shown, np.float64))

    def _serving(self, X: Table) -> tuple[_core.Model, Rows, dict[str, object]]:
        """The prepared centers, `X` as rows for them, and the choices of a call."""
        if not self.__sklearn_is_fitted__():
            check_is_fitted(self)
        rows, shown, choices = self._rows(X), np.asarray(self.cluster_centers_), self._measure()
        if shown.shape[1:] != rows.shape[1:]:
            raise ValueError(f"the shape of X must be (n, {shown.shape[-1]}), not {rows.shape}")
        return (
            _model.kept(self, getattr(self, "_unrounded_centers", None), shown, self._centers, choices),
            rows,
            choices,
        )

    def _assign(
        self, rows: Rows, weights: NDArray[np.float64] | None, centers: NDArray[np.float64]
    ) -> _core.Prediction:
        choices = self._measure()
        return _labelled(_model.prepare(centers, choices), rows, weights, choices)

    def _rows(self, X: Table, *, reset: bool = False) -> Rows:
        """`X` itself if the core can read it in place. The core looks for NaN, so an array is not scanned here."""
        if not _tables.has_names(X):
            return self._validated(X, reset=reset)
        if self.metric == "geo":
            _columns.check_latitude_first("X", _tables.names_of(X))
        rows = self._validated(X, reset=reset)
        if not sparse.issparse(rows):
            _tables.check_finite("X", rows, X)
            if reset:
                _columns.warn_of_identifiers(X, rows)
            if reset and self.metric == "euclidean" and not self.standardize:
                _columns.warn_of_degrees(_tables.names_of(X))
        return rows

    def _validated(self, X: Table, *, reset: bool) -> Rows:
        """`X` as numbers. A fit records its width and its names, and other calls must have the same."""
        # scikit-learn's checks would change nothing in a plain array, and take a quarter of a small fit's time.
        if is_plain(X) and reset:
            self.__dict__.pop("feature_names_in_", None)
            self.n_features_in_ = X.shape[1]
        if is_plain(X) and X.shape[1] == getattr(self, "n_features_in_", 0) and not hasattr(self, "feature_names_in_"):
            return X
        check_indices(X)
        values = _tables.readable("X", X)
        rules = {"accept_sparse": "csr", "dtype": kept_types(values), "order": "C", "ensure_all_finite": False}
        if not _tables.is_arrow_or_records(X):
            return validate_data(self, values, reset=reset, **rules)
        names = _tables.names_of(X)
        if reset:
            self.feature_names_in_, self.n_features_in_ = np.array(names, object), len(names)
        fitted = list(getattr(self, "feature_names_in_", names))
        require(names == fitted, "the feature names of X", f"those of the fit, {fitted}", names)
        require(len(names) == self.n_features_in_, "the shape of X", f"(n, {self.n_features_in_})", values.shape)
        return check_array(values, input_name="X", estimator=self, **rules)

    def _places(self, name: str, given: Table) -> NDArray[np.float64] | None:
        """Centers or sites in the coordinates of `X`, row after row."""
        if given is None:
            return None
        if isinstance(given, BaseEstimator):
            raise ValueError(
                f"{name} must be centers, not a model; pass its cluster_centers_, "
                "and give this one the same metric, power and standardize"
            )
        names, width = _tables.names_of(given), self.n_features_in_
        _columns.check_same_order(name, names, getattr(self, "feature_names_in_", []))
        if self.metric == "geo":
            _columns.check_latitude_first(name, names)
        values = given.toarray() if sparse.issparse(given) else _tables.readable(name, given)
        try:
            shape = np.shape(values)
        except ValueError as ragged:
            raise ValueError(f"the shape of {name} must be (n, {width}), but its rows differ in shape") from ragged
        if shape == (0,):
            return np.empty(0)
        if name == "init" and shape[1:] != (width,):
            raise ValueError(
                f"The shape of the initial centers {shape} does not match the number of features of the data, {width}."
            )
        require(shape[1:] == (width,), f"the shape of {name}", f"(n, {width})", shape)
        places = check_array(values, dtype=np.float64, ensure_all_finite=False, ensure_min_samples=0)
        if names:
            _tables.check_finite(name, places, given)
        return np.ravel(places)

    def _start(
        self, rows: Rows, weights: NDArray[np.float64] | None, fixed: NDArray[np.float64] | None
    ) -> NDArray[np.float64] | None:
        if isinstance(self.init, str):
            require(self.init in ("k-means++", "random"), "init", "'k-means++', 'random' or centers", self.init)
            return self._random_rows(rows, weights, fixed) if self.init == "random" else None
        require(
            self.init is None or not isinstance(self.n_clusters, range),
            "init",
            "a name if n_clusters is a range",
            self.init,
        )
        if callable(self.init):
            floats = rows.astype(precision(rows), copy=False)
            centers = self.init(floats, self.n_clusters, random_state=_arguments.generator(self.random_state))
            require(centers is not None, "the result of init", "centers", centers)
            return self._places("init", centers)
        return self._places("init", self.init)

    def _random_rows(
        self, rows: Rows, weights: NDArray[np.float64] | None, fixed: NDArray[np.float64] | None
    ) -> NDArray[np.float64] | None:
        """Drawn by weight. Rows or weights that are at fault are left for the fit to report."""
        k, chances = self._clusters(), np.ones(rows.shape[0]) if weights is None else weights
        if k is None or not (np.isfinite(chances).all() and chances.min() >= 0 and chances.any()):
            return None
        chances = chances / chances.max()
        count = min(max(k - (0 if fixed is None else fixed.size // rows.shape[1]), 0), int(np.count_nonzero(chances)))
        generator = _arguments.generator(self.random_state)
        drawn = dense(rows[generator.choice(len(chances), count, replace=False, p=chances / chances.sum())])
        return drawn.ravel() if count and np.isfinite(drawn).all() else None

    def _keep(self, arguments: dict[str, Any]) -> None:
        """Stores a constructor's `locals()` unchanged, as `clone` and `set_params` need."""
        for name, value in arguments.items():
            if name != "self":
                setattr(self, name, value)
