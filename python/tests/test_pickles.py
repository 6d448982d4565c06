"""Pickles, which must open in every later release."""

import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import truth

from swapmeans import FacilityLocation, KMeans, KMedian, KMedoids, fit_graph

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("estimator", [KMeans, KMedian, KMedoids, FacilityLocation])
def test_a_pickle_names_no_private_module_and_keeps_the_model(estimator):
    points = truth.blobs(60).astype(np.float32)
    model = estimator(4).fit(points)
    data = pickle.dumps(model)
    assert b"swapmeans._" not in data
    assert np.array_equal(pickle.loads(data).transform(points), model.transform(points))


def test_a_graph_solution_survives():
    solution = pickle.loads(pickle.dumps(fit_graph(nx.path_graph("abc"), 1)))
    assert (solution.centers, solution.stages[-1]["name"]) == (["b"], "assign")


def test_format_1_opens():
    """The file holds each estimator fitted to the rows 0, 1, 2, 10, 11 and 12. Never write it again."""
    models = pickle.loads((STORED / "format-1.pickle").read_bytes())
    assert [type(model) for model in models] == [KMeans, KMedian, KMedoids, FacilityLocation]
    for model in models:
        np.testing.assert_allclose(model.cluster_centers_[model.predict([[3.0], [9.0]])], [[1.0], [11.0]], atol=1e-3)
        assert (model.stages_, model.sweep_, model.scales_, model.standardize) == ([], [], None, False)


def test_streams_in_format_1_go_on():
    """The file holds two models that have seen the same rows, dense and sparse. Never write it again."""
    for model in pickle.loads((STORED / "format-1-streams.pickle").read_bytes()):
        assert model.partial_fit([[5.0]]).cluster_centers_.tolist() == [[2.0], [11.0]]


def test_an_argument_newer_than_the_pickle_gets_its_default():
    model = KMeans(3, device="cpu")
    del model.device
    assert pickle.loads(pickle.dumps(model)).get_params() == KMeans(3).get_params()


def test_a_later_format_is_refused():
    with pytest.raises(ValueError, match=r"saved in format 99.*upgrade"):
        KMeans().__setstate__({**KMeans().__getstate__(), "swapmeans_format": 99})
