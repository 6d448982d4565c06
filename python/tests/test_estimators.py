"""Results and errors on points, against brute force."""

import gc
import os
import re
import time

import numpy as np
import pandas as pd
import pytest
import truth

from swapmeans import FacilityLocation, KMeans, KMedian, KMedoids, _model


@pytest.mark.parametrize(("metric", "dim"), [("euclidean", 2), ("euclidean", 40), ("cosine", 5), ("geo", 2)])
@pytest.mark.parametrize(("estimator", "power"), [(KMeans, 2), (KMedian, 1), (KMedoids, 1)])
def test_every_output_agrees_with_the_centers(estimator, power, metric, dim):
    points, weights = truth.blobs(300, dim), np.random.default_rng(1).uniform(0, 3, 300)
    model = estimator(7, metric=metric, effort=0.1, random_state=0).fit(points, sample_weight=weights)
    table = truth.distances(points, model.cluster_centers_, metric)
    assert model.inertia_ == pytest.approx(weights @ table.min(axis=1) ** power, rel=1e-9)
    assert model.score(points, sample_weight=weights) == pytest.approx(-model.inertia_, rel=1e-12)
    assert np.array_equal(model.labels_, table.argmin(axis=1))
    assert np.array_equal(model.predict(points), model.labels_)
    np.testing.assert_allclose(model.transform(points), table, rtol=1e-9, atol=1e-5)


def test_transform_keeps_its_digits_far_from_the_origin():
    points = truth.blobs(100, 40) + 1e9
    model = KMeans(3).fit(points)
    np.testing.assert_allclose(model.transform(points), truth.distances(points, model.cluster_centers_), rtol=1e-9)


@pytest.mark.parametrize("power", [1, 2])
def test_medoids_are_optimal_rows_and_the_bound_holds(power):
    points = truth.blobs(18)
    model = KMedoids(4, power=power, certify=True, random_state=0).fit(points)
    best = truth.optimum(truth.distances(points, points) ** power, [4])
    assert model.inertia_ == pytest.approx(best)
    assert 0.9 * best <= model.lower_bound_ <= best * (1 + 1e-12)
    assert np.array_equal(points[model.medoid_indices_], model.cluster_centers_)


def test_facility_location_opens_the_best_sites():
    points, sites = truth.blobs(60), truth.blobs(10, groups=10)
    table = truth.distances(points, sites)
    model = FacilityLocation(150.0, sites=sites, random_state=0).fit(points)
    assert model.inertia_ == pytest.approx(truth.optimum(table, range(1, 11), 150.0))
    assert model.score(points) == pytest.approx(-model.inertia_)
    assert model.n_clusters_ == len(model.cluster_centers_) > 2
    assert model.set_params(n_clusters=2).fit(points).inertia_ == pytest.approx(truth.optimum(table, [1, 2], 150.0))


def test_fixed_centers_come_first():
    points = truth.blobs(60)
    model = KMedoids(4, fixed_centers=[[999.0, 0.5], points[17]]).fit(points)
    assert model.cluster_centers_[0].tolist() == [999.0, 0.5]
    assert model.medoid_indices_[:2].tolist() == [-1, 17]


def test_stages_say_what_ran_where():
    started = time.perf_counter()
    stages = KMeans(30, device="cpu").fit(truth.blobs(500)).stages_
    assert 0 < sum(stage["seconds"] for stage in stages) < time.perf_counter() - started
    assert " ".join(stage["name"] for stage in stages) == "prepare start search refine reseed complete assign"
    assert {stage["device"] for stage in stages} == {"cpu"}
    assert stages[-1]["multiply_adds"] > 500


def test_traffic_is_that_of_a_gpu_or_none():
    points = truth.blobs(500)
    assert KMeans(3, device="cpu").fit(points).traffic_ is None
    try:
        traffic = KMeans(3, device="gpu", effort=0).fit(points).traffic_
    except ValueError:
        if "CI" in os.environ:
            raise
        pytest.skip("there is no GPU")
    assert list(traffic) == ["up", "down", "waits"]
    assert traffic["up"] >= 4 * points.size
    assert traffic["down"] >= 4 * len(points)
    assert traffic["waits"] > 0


def test_the_search_follows_effort_and_time():
    points = truth.blobs(3000, groups=60)
    quick = KMeans(100, effort=0, device="cpu").fit(points)
    assert (quick.n_iter_, quick.stopped_, quick.device_, quick.lower_bound_) == (1, "effort", "cpu", None)
    timed = KMeans(100, time_limit=1.0).fit(points)
    assert timed.stopped_ == "time"
    assert timed.inertia_ < quick.inertia_


@pytest.mark.parametrize("columns", [["longitude", "latitude"], ["X", "Y"], ["pickupLng", "b"], ["lon_y", "lat_y"]])
def test_a_longitude_before_a_latitude_is_refused(columns):
    towns = pd.DataFrame([[2.35, 48.86], [13.4, 52.52]], columns=columns)
    with pytest.raises(ValueError, match=r"the columns of X .* latitude and then longitude"):
        KMedian(1, metric="geo").fit(towns)
    with pytest.raises(ValueError, match=r"the columns of sites .* latitude and then longitude"):
        KMedian(1, metric="geo", sites=towns).fit(towns.to_numpy())
    assert KMedian(1, metric="geo").fit(towns[columns[::-1]]).inertia_ == pytest.approx(877.1, abs=0.1)


def test_a_known_column_in_another_place_is_refused():
    with pytest.raises(ValueError, match="the columns of fixed_centers"):
        KMeans(1, fixed_centers=pd.DataFrame({"b": [5.0], "A": [0.0]})).fit(pd.DataFrame({"a": [1.0], "b": [2.0]}))


def test_an_init_function_gets_a_generator_for_any_seed():
    def draw(rows, k, random_state):
        return random_state.permutation(rows)[:k]

    model, points = KMeans(5, init=draw, effort=0, random_state=2**40), truth.blobs(50)
    assert model.fit(points).inertia_ == model.fit(points).inertia_


def test_notes_become_warnings():
    with pytest.warns(UserWarning, match="no lower bound is offered"):
        assert KMedian(2, certify=True).fit(truth.blobs(50, 30)).lower_bound_ is None


@pytest.mark.parametrize(
    ("estimator", "words"),
    [
        (KMeans(0), "n_clusters must be at least 1"),
        (KMeans(-3), "n_clusters must be at least 1"),
        (KMeans(2.5), "n_clusters must be a whole number, not 2.5"),
        (KMeans(None), "n_clusters must be a whole number, not None"),
        (KMeans(31), "n_samples=30 should be >= n_clusters=31"),
        (KMeans(effort=-1), "effort must be a finite number of at least 0"),
        (KMeans(time_limit=float("nan")), "time_limit must be finite and not negative"),
        (KMeans(device="tpu"), "device must be one of 'auto', 'cpu', 'gpu', not 'tpu'"),
        (KMeans(n_threads=0), "n_threads must be at least 1"),
        (KMeans(random_state=-1), "random_state must be from 0"),
        (KMeans(certify="no"), "certify must be True or False"),
        (KMeans(init="best"), "init must be 'k-means++', 'random' or centers"),
        (KMeans(n_init=0), "n_init must be"),
        (KMeans(max_iter=0), "max_iter must be"),
        (KMeans(tol=-1), "tol must be"),
        (KMeans(algorithm="fast"), "algorithm must be"),
        (KMeans(init=np.zeros((2, 4))), "initial centers (2, 4) does not match the number of features of the data, 2"),
        (KMeans(init=lambda *_, **__: None), "the result of init must be centers, not None"),
        (KMeans(init=[[0, 0], [1]]), "the shape of init must be (n, 2), but its rows differ"),
        (KMeans(1, fixed_centers=np.eye(2)), "there are 2 fixed_centers, but n_clusters is 1"),
        (KMedian(3, sites=np.eye(2)), "n_sites=2 should be >= n_clusters=3"),
        (KMedian(sites=[]), "there are no sites"),
        (KMedian(1, sites=[[0, np.inf]]), "sites: row 0, column 1 (counting from 0) is NaN or infinite"),
        (KMedoids(metric="manhattan"), "metric must be one of 'euclidean', 'cosine', 'geo'"),
        (KMeans(callback=1), "callback must be a function"),
        (KMedoids(power=0.5), "power must be a finite number of at least 1"),
        (FacilityLocation(-1), "opening_cost must be a finite number of at least 0"),
    ],
)
def test_bad_arguments_are_named(estimator, words):
    with pytest.raises(ValueError, match=re.escape(words)):
        estimator.fit(truth.blobs(30))


@pytest.mark.parametrize("method", ["fit", "predict", "transform", "score"])
def test_bad_rows_get_the_words_of_the_core(method):
    model = KMeans(1, metric="cosine").fit(np.eye(2))
    with pytest.raises(ValueError, match=re.escape("points: row 1, column 0 (counting from 0) is NaN or infinite")):
        getattr(model, method)([[1.0, 1.0], [np.nan, 1.0]])
    with pytest.raises(ValueError, match="is all zeros, so it has no direction"):
        getattr(model, method)([[1.0, 1.0], [0.0, 0.0]])


@pytest.mark.parametrize(
    ("weights", "words"),
    [([1, -1], "has weight -1"), ([0, 0], "every weight is zero"), ([1], "the shape of sample_weight")],
)
def test_bad_weights_are_refused(weights, words):
    with pytest.raises(ValueError, match=words):
        KMeans(1).fit(np.eye(2), sample_weight=weights)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_predictions_follow_every_change_of_the_centers_and_leave_the_estimator_alone(dtype):
    points = truth.blobs(300, 3).astype(dtype)
    model = KMeans(5, random_state=0).fit(points)

    def agrees(metric="euclidean"):
        table = truth.distances(points.astype(float), np.asarray(model.cluster_centers_, float), metric)
        np.testing.assert_allclose(model.transform(points), table, rtol=1e-4, atol=1e-4)
        return np.array_equal(model.predict(points), table.argmin(axis=1))

    before = dict(vars(model))
    assert agrees()
    assert vars(model).keys() == before.keys()
    view = model.cluster_centers_[2]
    view[:] = points[7]
    assert agrees()
    model.cluster_centers_ = np.asfortranarray(points[:4])
    assert agrees()
    model.cluster_centers_ = [[1, 2, 3], [9, -5, 0]]
    assert agrees()
    assert model.set_params(metric="cosine") is model
    assert agrees("cosine")
    model.set_params(n_clusters=3).fit(points)
    assert agrees("cosine")


def test_prepared_centers_are_made_once_and_end_with_their_estimator():
    points, known = truth.blobs(50, 2), len(_model._KEPT)
    model = KMeans(3).fit(points)
    model.predict(points)
    kept = _model._KEPT[id(model)]
    model.set_params(n_threads=1).score(points)
    assert _model._KEPT[id(model)] is kept
    del model
    gc.collect()
    assert len(_model._KEPT) <= known
