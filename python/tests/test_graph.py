"""Graphs, against the shortest paths of SciPy and NetworkX."""

import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import truth
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from swapmeans import fit_graph


def streets(kind=nx.Graph):
    graph, rng = kind(nx.grid_2d_graph(4, 4)), np.random.default_rng(0)
    for *_, attributes in graph.edges(data=True):
        attributes["km"] = rng.uniform(1, 9)
    return graph


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
def test_networkx_graphs_get_the_optimum(kind):
    graph = streets(kind)
    table = nx.floyd_warshall_numpy(graph, weight="km")
    solution = fit_graph(graph, 3, weight="km", certify=True, random_state=0)
    chosen = table[:, [list(graph).index(center) for center in solution.centers]]
    assert solution.cost == pytest.approx(truth.optimum(table, [3]))
    assert 0.9 * solution.cost <= solution.lower_bound <= solution.cost
    assert np.array_equal(solution.labels, chosen.argmin(axis=1))
    np.testing.assert_allclose(solution.distances, chosen.min(axis=1))


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize(
    "layout", [sparse.csr_matrix, sparse.coo_array, sparse.lil_array, sparse.dia_array, lambda of: of.tobsr((2, 2))]
)
def test_matrices_mean_what_they_do_in_scipy(layout, kind, directed):
    matrix = nx.to_scipy_sparse_array(streets(kind), weight="km")
    best = truth.optimum(shortest_path(matrix.toarray(), directed=directed) ** 2, [2])
    assert fit_graph(layout(matrix), 2, power=2, directed=directed, random_state=0).cost == pytest.approx(best)


def test_a_stored_zero_is_an_edge_one_way():
    solution = fit_graph(sparse.csr_array(([0.0], ([1], [0])), shape=(2, 2)), 1, directed=True)
    assert (solution.centers, solution.cost) == ([0], 0.0)


def test_a_dead_end_is_pointed_out_unless_the_direction_is_given():
    town = nx.DiGraph([("a", "b"), ("b", "a"), ("b", "c"), ("c", "b"), ("c", "ramp")])
    with pytest.warns(UserWarning, match="from 'c' to 'ramp' but not back.*directed=False"):
        assert fit_graph(town, 1).cost == 6
    with warnings.catch_warnings(action="error"):
        assert [fit_graph(town, 1, directed=directed).cost for directed in (True, False)] == [6, 4]
        assert fit_graph(nx.cycle_graph(4, nx.DiGraph), 1).cost == 6


@pytest.mark.parametrize("half", [np.triu, np.tril])
def test_a_whole_triangle_holds_distances_both_ways(half):
    table = truth.distances(truth.blobs(9), truth.blobs(9))
    matrix = sparse.csr_array(half(table))
    assert fit_graph(matrix, 2).cost == pytest.approx(truth.optimum(table, [2]))
    assert fit_graph(matrix, 2, directed=True).cost == pytest.approx(truth.optimum(shortest_path(matrix), [2]))


def test_a_length_just_below_zero_is_zero():
    assert fit_graph(sparse.csr_array([[-2e-16, 0.5], [0.5, -1e-16]]), 1).cost == 0.5


def test_a_missing_weight_is_1_on_any_edge():
    graph = nx.Graph([("a", "b"), ("b", "c", {"weight": 40}), ("c", "d")])
    assert fit_graph(graph, 1).cost == truth.optimum(nx.floyd_warshall_numpy(graph), [1]) == 82


def test_lengths_under_another_name_are_pointed_out():
    with pytest.warns(UserWarning, match="every length is 1; weight= can name 'km'"):
        assert fit_graph(streets(), 1).cost == 32


def test_the_shortest_of_parallel_edges_counts():
    graph = nx.MultiGraph([("a", "b", {"weight": 7}), ("a", "b", {"weight": 2})])
    assert (fit_graph(graph, 1).cost, fit_graph(graph, 1, weight=None).cost) == (2.0, 1.0)


def test_clients_sites_fixed_centers_and_opening_costs():
    road = nx.path_graph("abcdefg")
    solution = fit_graph(road, opening_cost=3, clients={"g": 10, "a": 1}, sites=["c", "f"], fixed_centers=["b"])
    assert (solution.centers, solution.labels.tolist(), solution.cost) == (["b", "f"], [1, 0], 17.0)
    assert fit_graph(road, 1, sample_weight=[1, 1, 1, 1, 1, 1, 50]).centers == ["g"]


def test_a_weightless_client_out_of_reach_has_no_label():
    assert fit_graph(nx.empty_graph(2), 1, sample_weight=[1, 0]).labels.tolist() == [0, -1]


@pytest.mark.parametrize(
    ("graph", "arguments", "words"),
    [
        (nx.Graph(), {}, "there are no vertices"),
        (nx.empty_graph(3), {}, "some clients cannot reach any center"),
        (nx.path_graph(3), {"n_clusters": None}, "n_clusters or opening_cost must be given"),
        (nx.path_graph(3), {"weight": "km"}, r"the 'km' of edge \(0, 1\) must be a number"),
        (nx.path_graph(3), {"sites": ["x"]}, "sites: there is no vertex 'x'"),
        (nx.path_graph("ab"), {"sites": "ab"}, "sites must be a list of vertices"),
        (nx.path_graph(3), {"clients": {}}, "there are no clients"),
        (nx.path_graph(3), {"sample_weight": [1, 2]}, "the shape of sample_weight"),
        (nx.path_graph(3), {"sample_weight": {0: 2}}, "pass a mapping from vertices to weights as clients"),
        (nx.path_graph(3), {"clients": pd.Series({0: 2})}, "could hold vertices or weights"),
        (nx.path_graph(3), {"sites": np.arange(3) > 1}, "sites: there is no vertex (np.)?False"),
        (nx.path_graph(3), {"sample_weight": pd.Series({2: 9, 1: 1, 0: 1})}, "the clients in another order"),
        (nx.Graph([("a", "b", {"weight": np.nan})]), {}, r"edge \('a', 'b'\) has length nan"),
        (sparse.eye(3), {"init": [-1]}, "init: there is no vertex -1"),
        (sparse.eye(3), {"sites": [True, False, True]}, "sites: there is no vertex True"),
        (-sparse.eye(3), {}, "a length must be finite and not negative"),
        (sparse.eye(3, 4), {}, "must be square"),
    ],
)
def test_bad_input_is_named(graph, arguments, words):
    with pytest.raises(ValueError, match=words):
        fit_graph(graph, **{"n_clusters": 1, **arguments})


def test_a_dense_matrix_is_refused():
    with pytest.raises(TypeError, match="SciPy sparse matrix or a NetworkX graph, not ndarray"):
        fit_graph(np.eye(3), 1)
