"""Limits on size, site costs and matrices, against SciPy's assignment solver and brute force."""

import itertools
import pickle
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

from swapmeans import FacilityLocation, KMeans, KMedian, KMedoids, fit_graph

ROWS = np.random.default_rng(0).normal(size=(120, 3)) ** 3


@pytest.mark.parametrize(("kind", "power"), [(KMeans, 2), (KMedian, 1), (KMedoids, 1)])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_labels_are_an_optimal_assignment(kind, power, dtype):
    X = ROWS.astype(dtype)
    model = kind(6, size_max=22, effort=0.2, random_state=0).fit(X)
    costs = cdist(X, model.cluster_centers_) ** power
    seats = np.repeat(costs, 22, axis=1)
    assert model.loads_.tolist() == np.bincount(model.labels_).tolist()
    assert model.loads_.max() == 22
    assert costs[np.arange(120), model.labels_].sum() == pytest.approx(model.inertia_, rel=1e-5)
    assert seats[linear_sum_assignment(seats)].sum() == pytest.approx(model.inertia_, rel=1e-5)
    assert (model.predict(X) == costs.argmin(axis=1)).all()
    if kind is KMedoids:
        assert (X[model.medoid_indices_] == model.cluster_centers_).all()


def test_balance_demand_and_a_least_size():
    assert sorted(np.bincount(KMeans(7, balanced=True, effort=0.1).fit_predict(ROWS))) == [17] * 6 + [18]
    demand = np.arange(120) % 5
    model = KMeans(4, size_min=58, size_max=62, effort=0.1, random_state=0)
    loads = np.bincount(model.fit_predict(ROWS, demand=demand), demand)
    assert loads.tolist() == model.loads_.tolist()
    assert 58 <= loads.min() <= loads.max() <= 62
    assert KMeans(4).fit(ROWS).loads_ is None
    assert KMeans(3, size_max=4).fit(ROWS, demand=np.full(120, 0.1, np.float32)).loads_.tolist() == [4, 4, 4]


def test_each_site_has_its_own_price_and_capacity():
    X, sites = [[0.0], [2.0], [12.0]], [[0.0], [5.0], [12.0]]
    model = FacilityLocation([50, 2, 3], sites=sites).fit(X)
    assert (model.inertia_, model.n_clusters_, model.score(X)) == (13, 2, -13)
    assert clone(model).set_params(site_capacities=[2, 1, 3]).fit(X).inertia_ == 20


def test_a_precomputed_matrix_need_not_be_square_or_a_metric():
    costs, weights = np.random.default_rng(1).uniform(size=(30, 7)), np.arange(30.0)
    sets = [list(chosen) for size in range(1, 8) for chosen in itertools.combinations(range(7), size)]
    service = {tuple(chosen): weights @ costs[:, chosen].min(axis=1) for chosen in sets}
    model = KMedoids(3, metric="precomputed", random_state=0).fit(costs, sample_weight=weights)
    assert model.inertia_ == pytest.approx(min(cost for chosen, cost in service.items() if len(chosen) == 3))
    assert model.cluster_centers_ is None
    assert (model.transform(costs[:4]) == costs[:4, model.medoid_indices_]).all()
    assert (pickle.loads(pickle.dumps(model)).predict(costs) == model.labels_).all()

    prices = np.linspace(5, 40, 7)
    model = FacilityLocation(prices, metric="precomputed", certify=True).fit(costs, sample_weight=weights)
    best = min(cost + prices[list(chosen)].sum() for chosen, cost in service.items())
    assert model.lower_bound_ <= best == pytest.approx(model.inertia_)
    assert model.score(costs, sample_weight=weights) == pytest.approx(-best)
    assert model.n_clusters_ == len(model.site_indices_)


def test_a_matrix_takes_columns_for_centers_and_is_split_both_ways():
    table = cdist(ROWS, ROWS)
    assert KMedoids(3, metric="precomputed", fixed_centers=[5], effort=0.1).fit(table).medoid_indices_[0] == 5
    folds = [KMedoids(2, metric=metric, effort=0.1, random_state=0) for metric in ("precomputed", "euclidean")]
    assert cross_val_score(folds[0], table, cv=2) == pytest.approx(cross_val_score(folds[1], ROWS, cv=2))


def test_a_pair_that_is_infinite_or_not_stored_cannot_be_used():
    stored = sparse.csr_array(([0.0, 7.0, 2.0], ([0, 0, 1], [0, 1, 1])))
    for costs in (stored, [[0, 7], [np.inf, 2]]):
        assert KMedoids(1, metric="precomputed").fit(costs).inertia_ == 9
        assert KMedoids(2, metric="precomputed").fit(costs).score(costs) == -2


def test_graphs_take_terms_by_position_or_by_vertex():
    road = nx.path_graph("abcd")
    solution = fit_graph(road, 2, size_max=3, demand={"d": 1, "c": 1, "b": 1, "a": 3})
    assert (solution.cost, solution.loads.tolist()) == (2, [3, 3])
    assert fit_graph(road, opening_cost={"b": 9, "d": 1}, sites=["d", "b"]).cost == 7
    assert fit_graph(road, opening_cost=[1, 9], sites=["d", "b"], site_capacities=[2, 2]).cost == 12
    with pytest.raises(ValueError, match="no value for the vertex 'b'"):
        fit_graph(road, 2, size_max=3, demand={"a": 1})


@pytest.mark.parametrize(
    ("model", "X", "words"),
    [
        (KMeans(2, size_max=2), np.eye(5), "too little room"),
        (KMeans(2, size_min=-1), np.eye(5), "size_min must be"),
        (FacilityLocation([1, 2]), np.eye(2), "with sites"),
        (FacilityLocation([1, 2], metric="precomputed"), np.eye(3), "2 prices in opening_cost for 3 sites"),
        (KMedoids(1, metric="precomputed"), [[0, -1]], "at least 0"),
        (KMedoids(1, metric="precomputed"), [[0, np.nan]], "NaN"),
        (KMedoids(1, metric="precomputed", init=[[0.5, 1]]), np.eye(2), "column numbers"),
        (
            FacilityLocation(pd.Series({"b": 1, "a": 2}), metric="precomputed"),
            pd.DataFrame({"a": [1], "b": [2]}),
            "order",
        ),
        (KMeans(1, metric="precomputed"), np.eye(2), "metric must be"),
    ],
)
def test_bad_terms_are_refused(model, X, words):
    with pytest.raises(ValueError, match=words):
        model.fit(X)


@pytest.mark.parametrize("seed", range(8))
def test_float32_far_from_the_origin_keeps_the_cost_true_and_the_bound_below_it(seed):
    rng = np.random.default_rng(seed)
    rows, sites = (4e6 + rng.normal(size=(40, 2))).astype(np.float32), 4e6 + rng.normal(size=(6, 2))
    for model, power in (
        (KMedian(2, sites=sites, certify=True), 1),
        (KMeans(2, fixed_centers=sites[:2], certify=True), 2),
        (KMeans(3, balanced=True, certify=True), 2),
    ):
        with warnings.catch_warnings(action="ignore"):
            centers = model.fit(rows).cluster_centers_.astype(float)
        cost = (np.linalg.norm(rows - centers[model.labels_], axis=1) ** power).sum()
        assert model.lower_bound_ <= model.inertia_ == pytest.approx(cost, rel=1e-9)
