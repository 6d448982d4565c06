"""What the estimators that see all rows at once add: limits on size, and matrices of costs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from sklearn.utils.validation import check_is_fitted

from . import _arguments, _core, _matrix, _square, _tables
from ._arguments import number, require
from ._base import Table, _Clusterer
from ._notes import warn, warn_of
from ._progress import Observer
from ._rows import Rows, check_indices, precision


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
    # What the fitted matrix was, if it was no whole square: "condensed" or "triangle".
    _layout: str | None = None
    # Its checksum, if it was sparse and had to be completed.
    _checksum: int | None = None

    def predict(self, X: Table) -> NDArray[np.int32]:
        """The nearest center of each row, the lower index winning a tie."""
        return _matrix.nearest(self._costs(self._rows(X))) if self._is_precomputed() else super().predict(X)

    def transform(self, X: Table) -> NDArray[Any]:
        """The distance from each row to each center."""
        if not self._is_precomputed():
            return super().transform(X)
        rows = self._rows(X)
        return self._costs(rows).astype(precision(rows), copy=False)

    def score(self, X: Table, y: object = None, sample_weight: ArrayLike | None = None) -> float:
        """Minus the cost of the centers on `X`, so that higher is better."""
        if not self._is_precomputed():
            return super().score(X, sample_weight=sample_weight) - self._site_costs
        distances = self._costs(self._rows(X)).min(axis=1)
        return -self._service(distances, _arguments.weights(sample_weight, len(distances))) - self._site_costs

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.positive_only = self._is_precomputed()
        return tags

    @property
    def _n_features_out(self) -> int:
        return len(self._columns if self._is_precomputed() else self.cluster_centers_)

    def _is_precomputed(self) -> bool:
        return isinstance(self.metric, str) and self.metric == "precomputed"

    def _rows(self, X: Table, *, reset: bool = False) -> Rows:
        if not self._is_precomputed():
            return super()._rows(X, reset=reset)
        if not reset:
            check_is_fitted(self)
        X = _matrix.unmasked(X)
        if sparse.issparse(X) and X.format == "bsr":
            check_indices(X)
            X = X.tocsr(copy=True)
            # Its zeros only fill out blocks.
            X.eliminate_zeros()
        is_condensed = (reset or self._layout == "condensed") and _tables.is_flat(X)
        if is_condensed:
            X = _square.from_condensed(np.asarray(_tables.readable("X", X)))
        costs = self._validated(X, reset=reset)
        return self._fitted_costs(costs, is_condensed) if reset else self._further_costs(costs)

    def _fitted_costs(self, costs: Rows, is_condensed: bool) -> Rows:
        """Completes the matrix of a fit, and records what it lacked."""
        costs = _matrix.cleaned(costs)
        square, is_triangle = _square.completed(costs)
        _matrix.check_costs(square, range(costs.shape[1]), getattr(self, "feature_names_in_", []))
        self._layout = "condensed" if is_condensed else "triangle" if is_triangle else None
        self._checksum = _square.checksum(costs) if sparse.issparse(costs) and square is not costs else None
        if self._checksum is not None and square.nnz < costs.shape[0] ** 2 and not _square.is_two_way(costs):
            warn(
                "the sparse square X is taken as distances among one set of places, so each is at 0 from itself"
                f"{', and each pair counts both ways' if is_triangle else ''}; store inf for a pair that cannot be used"
            )
        return square

    def _further_costs(self, costs: Rows) -> Rows:
        """Other clients may be as many as the sites, so a sparse square needs more to count as the fitted places."""
        square, is_triangle = _square.completed(costs)
        if square is not costs and sparse.issparse(costs):
            is_symmetric = costs.nnz > 0 and (costs != costs.T).nnz == 0
            if not is_symmetric and _square.checksum(costs) != self._checksum:
                square, is_triangle = costs, False
        if self._layout == "triangle" and not is_triangle and _square.has_padding(costs):
            raise ValueError(
                "the model was fitted to a triangle, and X looks like a part of one, which lacks distances; "
                "use the whole square, such as X + X.T, for the fit and for cross-validation"
            )
        return square

    def _costs(self, rows: Rows) -> NDArray[np.float64]:
        return _matrix.costs_at(rows, self._columns, getattr(self, "feature_names_in_", []))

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
