"""What the estimators that see all rows at once add: limits on size, and matrices of costs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils.validation import check_is_fitted

from . import _arguments, _core, _matrix
from ._arguments import number, require
from ._base import Table, _Clusterer
from ._notes import warn_of
from ._progress import Observer
from ._rows import Rows, precision


class _Limited(_Clusterer):
    size_min: float | None
    size_max: float | None
    balanced: bool
    site_capacities: ArrayLike | None

    def fit(
        self, X: Table, y: object = None, sample_weight: ArrayLike | None = None, demand: ArrayLike | None = None
    ) -> Self:
        """Finds centers for the rows of `X`. `demand` is what each counts toward the limits on size. `y` is ignored."""
        rows = self._rows(X, reset=True)
        limits = _arguments.limit_choices(self.size_min, self.size_max, self.balanced, self.site_capacities, demand)
        self._fit(rows, sample_weight, limits)
        return self

    def fit_predict(
        self, X: Table, y: object = None, sample_weight: ArrayLike | None = None, demand: ArrayLike | None = None
    ) -> NDArray[np.int32]:
        """Finds centers, and returns the label of each row."""
        return self.fit(X, sample_weight=sample_weight, demand=demand).labels_

    def fit_transform(
        self, X: Table, y: object = None, sample_weight: ArrayLike | None = None, demand: ArrayLike | None = None
    ) -> NDArray[Any]:
        """Finds centers, and returns the distance from each row to each of them."""
        return self.fit(X, sample_weight=sample_weight, demand=demand).transform(X)


class _OnSites(_Limited):
    """An estimator that also takes `metric="precomputed"`. It then has no `cluster_centers_`, only `_columns`."""

    power: float

    _columns: NDArray[np.intp]
    # What the open sites cost, beside any opening cost that the core adds when it predicts.
    _site_costs = 0.0

    def predict(self, X: Table) -> NDArray[np.int32]:
        """The nearest center of each row, the lower index winning a tie."""
        return _matrix.nearest(self._costs(X)) if self._is_precomputed() else super().predict(X)

    def transform(self, X: Table) -> NDArray[Any]:
        """The distance from each row to each center."""
        if not self._is_precomputed():
            return super().transform(X)
        return self._costs(X).astype(precision(self._rows(X)), copy=False)

    def score(self, X: Table, y: object = None, sample_weight: ArrayLike | None = None) -> float:
        """Minus the cost of the centers on `X`, so that higher is better."""
        if not self._is_precomputed():
            return super().score(X, sample_weight=sample_weight) - self._site_costs
        distances = self._costs(X).min(axis=1)
        return -self._service(distances, _arguments.weights(sample_weight, len(distances))) - self._site_costs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = tags.input_tags.positive_only = self._is_precomputed()
        return tags

    @property
    def _n_features_out(self) -> int:
        return len(self._columns if self._is_precomputed() else self.cluster_centers_)

    def _is_precomputed(self) -> bool:
        return isinstance(self.metric, str) and self.metric == "precomputed"

    def _costs(self, X: Table) -> NDArray[np.float64]:
        check_is_fitted(self)
        return _matrix.costs_at(self._rows(X), self._columns)

    def _service(self, distances: NDArray[np.float64], weights: NDArray[np.float64] | None) -> float:
        paid = distances ** number("power", self.power)
        return float(paid.sum() if weights is None else paid[weights > 0] @ weights[weights > 0])

    def _fit(self, rows: Rows, sample_weight: ArrayLike | None, terms: Mapping[str, object]) -> _core.Solution:
        weights = _arguments.weights(sample_weight, rows.shape[0])
        is_priced = "site_costs" in terms or self._is_precomputed()
        if self._is_precomputed():
            solution = self._fit_matrix(rows, weights, {**terms, "distances": True})
        else:
            solution = super()._fit(rows, weights, {**terms, "distances": True} if is_priced else terms)
        self._site_costs = max(self.inertia_ - self._service(solution["distances"], weights), 0.0) if is_priced else 0.0
        return solution

    def _fit_matrix(
        self, rows: Rows, weights: NDArray[np.float64] | None, terms: Mapping[str, object]
    ) -> _core.Solution:
        require(not _arguments.flag("standardize", self.standardize), "standardize", "False for a matrix", True)
        require(not isinstance(self.n_clusters, range), "n_clusters", "one number for a matrix", self.n_clusters)
        for name in ("opening_cost", "site_capacities"):
            _matrix.check_site_order(name, getattr(self, name, None), list(getattr(self, "feature_names_in_", [])))
        k, sites = self._clusters(), _matrix.site_numbers("sites", getattr(self, "sites", None))
        observer = Observer(self.verbose, self.callback)
        choices = {
            **self._objective(),
            **_arguments.search_choices(self.effort, self.time_limit, self.certify, self.random_state),
            **terms,
            **observer.choices(),
            "clusters": k,
            "sites": sites,
            "fixed": _matrix.site_numbers("fixed_centers", self.fixed_centers),
            "init": None if isinstance(self.init, str) else _matrix.site_numbers("init", self.init),
            "device": self.device,
            "threads": _arguments.threads(self.n_threads),
        }
        promised = 0 if k is None or "opening_cost" in choices else k
        if rows.shape[1] < promised:
            raise ValueError(f"n_sites={rows.shape[1]} should be >= n_clusters={k}.")
        solution = _matrix.fit_matrix(rows, weights, choices)
        columns = solution["centers"].astype(np.intp)
        warn_of(solution["notes"], found=len(columns), promised=promised)
        self._columns = np.pad(columns, (0, max(promised - len(columns), 0)), mode="edge")
        # As in scikit-learn-extra, the attribute is there and says that the centers have no coordinates.
        self.cluster_centers_ = None  # type: ignore[assignment]
        self.scales_, self.sweep_, self.silhouette_sample_ = None, [], None
        self._record(solution, solution, len(self._columns), observer)
        return solution
