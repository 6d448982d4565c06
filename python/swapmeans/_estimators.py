"""The estimators on points."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arguments import Seed, amounts, flag, is_whole, number, require
from ._base import Init
from ._located import _Limited, _OnSites
from ._rows import Rows, first_equal_rows


class KMeans(_Limited):
    """k-means by swap search: a drop-in for `sklearn.cluster.KMeans`.

    Parameters
    ----------
    n_clusters : the number of centers, fixed ones included. A `range` fits each, and keeps the best silhouette.
    init : starting centers, or a function that returns them. Both names mean the solver's own start.
    n_init, max_iter, tol, copy_x, algorithm : checked and not used; `effort` sets the amount of work.
    verbose : print a line about the result.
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
    n_iter_ : 1 plus the number of swaps accepted.
    stopped_ : why the search ended.
    device_ : "cpu", or the name of the GPU that did work.
    stages_ : the `name`, `device`, `seconds` and `multiply_adds` of each stage that ran.
    scales_ : the standard deviation of each column under `standardize`, else None.
    sweep_ : the `k`, `cost` and `silhouette` of each k in a range.
    silhouette_sample_ : the size of the sample from which the silhouettes come, or None if they are exact.

    Examples
    --------
    >>> KMeans(2).fit([[0.0], [2.0], [10.0], [12.0]]).inertia_
    4.0
    """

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
    ) -> None:
        self._keep(locals())

    def _objective(self) -> dict[str, object]:
        return {"power": 2.0}

    def _fit(self, rows: Rows, sample_weight: ArrayLike | None, terms: Mapping[str, object]) -> _core.Solution:
        require(self.n_init == "auto" or is_whole(self.n_init, 1), "n_init", "'auto' or at least 1", self.n_init)
        require(is_whole(self.max_iter, 1), "max_iter", "a whole number of at least 1", self.max_iter)
        require(number("tol", self.tol) >= 0, "tol", "at least 0", self.tol)
        require(self.algorithm in ("lloyd", "elkan"), "algorithm", "'lloyd' or 'elkan'", self.algorithm)
        flag("copy_x", self.copy_x)
        solution = super()._fit(rows, sample_weight, terms)
        if self.verbose:
            print(
                f"Inertia {self.inertia_} after {self.n_iter_ - 1} swaps on {self.device_}; stopped: {self.stopped_}."
            )
        return solution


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
    ) -> None:
        self._keep(locals())

    def _objective(self) -> dict[str, object]:
        return {"power": 1.0}


class KMedoids(_OnSites):
    """The least sum of weight times distance to the `power`, with centers among the rows.

    `medoid_indices_` holds the row of each center, and -1 for a fixed center that is no row.
    With `metric="precomputed"`, `X` holds the distance from each row to each candidate, `medoid_indices_`, `init` and
    `fixed_centers` are numbers of its columns, and `cluster_centers_` is None.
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
    ) -> None:
        self._keep(locals())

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
