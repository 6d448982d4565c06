"""The estimators for other costs than that of k-means."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import Seed, amounts, number
from ._base import Init
from ._located import _Limited, _OnSites
from ._progress import Callback
from ._rows import Rows, first_equal_rows


class KMedian(_Limited):
    """k-median: the least sum of weight times distance, with centers anywhere or on `sites`.

    Parameters and attributes mean what they do for `KMeans`.

    Examples
    --------
    >>> round(KMedian(1).fit([[0.0], [1.0], [100.0]]).inertia_, 3)
    100.0
    """

    def __init__(
        self,
        n_clusters: int | range = 8,
        *,
        sites: ArrayLike | None = None,
        metric: str = "euclidean",
        standardize: bool = False,
        init: Init = None,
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
        random_state: Seed = None,
        verbose: int = 0,
        callback: Callback = None,
    ) -> None:
        self._keep(locals())

    def _objective(self) -> dict[str, object]:
        return {"power": 1.0}


class KMedoids(_OnSites):
    """The least sum of weight times distance to the `power`, with centers among the rows.

    `metric="cosine"` is the straight line between unit rows. For the 1 - cosine of the `kmedoids` package, give
    `power=2` as well: `inertia_` is then twice its loss.

    `medoid_indices_` holds the row of each center, and -1 for a fixed center that is no row.
    With `metric="precomputed"`, `X` holds the distance from each row to each candidate, `medoid_indices_`, `init` and
    `fixed_centers` are numbers of its columns, and `cluster_centers_` is None. Distances among the rows may also be
    condensed, or a triangle.
    Other parameters and attributes mean what they do for `KMeans`.

    Examples
    --------
    >>> KMedoids(1).fit([[0.0], [1.0], [100.0]]).medoid_indices_.tolist()
    [1]
    """

    medoid_indices_: NDArray[np.intp]

    def __init__(
        self,
        n_clusters: int | range = 8,
        *,
        power: float = 1.0,
        metric: str = "euclidean",
        standardize: bool = False,
        init: Init = None,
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
        random_state: Seed = None,
        verbose: int = 0,
        callback: Callback = None,
    ) -> None:
        self._keep(locals())

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        # Cross-validation drops the held-out columns of a pairwise matrix, and so renumbers the others.
        by_column = (self.fixed_centers, self.site_capacities, None if isinstance(self.init, str) else self.init)
        tags.input_tags.pairwise = self._is_precomputed() and all(argument is None for argument in by_column)
        return tags

    def _objective(self) -> dict[str, object]:
        return {"power": number("power", self.power), "medoids": True}

    def _fit(self, rows: Rows, sample_weight: ArrayLike | None, terms: Mapping[str, object]) -> _core.Solution:
        solution = super()._fit(rows, sample_weight, terms)
        if self._is_precomputed():
            self.medoid_indices_ = self._columns
        else:
            nearest = self._assign(rows, None, self._centers())["labels"] if terms else self.labels_
            self.medoid_indices_ = first_equal_rows(rows, nearest, self.cluster_centers_)
        return solution


class FacilityLocation(_OnSites):
    """The least `opening_cost` times the number of centers, plus the sum of weight times distance to the `power`.

    `opening_cost` may also list a price for each of the `sites`.
    With `metric="precomputed"`, `X` holds the cost of each client at each site, and an infinite one cannot be used.
    `site_indices_`, `sites`, `init` and `fixed_centers` are then numbers of its columns.
    `n_clusters` is an optional limit, `n_clusters_` is the number opened, and `inertia_` includes the opening costs.
    Other parameters and attributes mean what they do for `KMeans`.

    Examples
    --------
    >>> towns = [[0.0], [1.0], [2.0], [50.0]]
    >>> model = FacilityLocation(5.0, sites=towns).fit(towns)
    >>> model.n_clusters_, model.inertia_
    (2, 12.0)
    """

    opening_cost: float | ArrayLike
    n_clusters_: int
    site_indices_: NDArray[np.intp]

    def __init__(
        self,
        opening_cost: float | ArrayLike = 1.0,
        *,
        n_clusters: int | None = None,
        power: float = 1.0,
        sites: ArrayLike | None = None,
        metric: str = "euclidean",
        standardize: bool = False,
        init: Init = None,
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
        random_state: Seed = None,
        verbose: int = 0,
        callback: Callback = None,
    ) -> None:
        self._keep(locals())

    def _objective(self) -> dict[str, object]:
        shared = 0.0 if np.ndim(self.opening_cost) > 0 else number("opening_cost", self.opening_cost)
        return {"power": number("power", self.power), "opening_cost": shared}

    def _clusters(self) -> int | None:
        return None if self.n_clusters is None else super()._clusters()

    def _fit(self, rows: Rows, sample_weight: ArrayLike | None, terms: Mapping[str, object]) -> _core.Solution:
        if np.ndim(self.opening_cost) > 0:
            terms = {**terms, "site_costs": amounts("opening_cost", self.opening_cost)}
        solution = super()._fit(rows, sample_weight, terms)
        self.n_clusters_ = self._n_features_out
        if self._is_precomputed():
            self.site_indices_ = self._columns
        return solution
