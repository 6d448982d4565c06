"""MiniBatchKMeans."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pandas as pd
import pytest
import sklearn.cluster
import truth
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from swapmeans import KMeans, MiniBatchKMeans


def sorted_blobs(dim=3):
    points = truth.blobs(12_000, dim, groups=30)
    return points[np.argsort(points[:, 0])]


def fed(model, points):
    for start in range(0, points.shape[0], 1000):
        model.partial_fit(points[start : start + 1000])
    return model


@pytest.mark.parametrize("dim", [3, 20])
def test_sorted_batches_cost_about_as_much_as_one_fit(dim):
    points = sorted_blobs(dim)
    model = fed(MiniBatchKMeans(30, random_state=0), points)
    cost = truth.cost(points, model.cluster_centers_)
    assert cost < 1.01 * KMeans(30, random_state=0).fit(points).inertia_
    assert cost < truth.cost(points, fed(sklearn.cluster.MiniBatchKMeans(30, random_state=0), points).cluster_centers_)
    assert (model.n_steps_, model.inertia_) == (12, pytest.approx(truth.cost(points[-1000:], model.cluster_centers_)))
    assert np.array_equal(model.labels_, model.predict(points[-1000:]))


@pytest.mark.parametrize("convert", [np.float64, np.float32, sparse.csr_array])
def test_a_pickle_goes_on_as_the_model_would_and_stays_small(convert):
    points = convert(sorted_blobs())
    model = fed(MiniBatchKMeans(30), points[:7000])
    restored = pickle.loads(pickle.dumps(model))
    assert np.array_equal(fed(restored, points[7000:]).cluster_centers_, fed(model, points[7000:]).cluster_centers_)
    assert len(pickle.dumps(fed(fed(model, points), points))) < 250_000


def test_partial_fit_goes_on_from_fit_and_fit_starts_anew():
    model = MiniBatchKMeans(2).fit([[0.0], [2.0], [50.0]]).partial_fit([[52.0]], sample_weight=[3])
    assert sorted(model.cluster_centers_.ravel()) == [1.0, 51.5]
    assert sorted(model.fit([[7.0], [9.0]]).partial_fit([[9.0]]).cluster_centers_.ravel()) == [7.0, 9.0]


def test_a_first_batch_of_few_distinct_rows_keeps_the_shape():
    model = MiniBatchKMeans(3, compute_labels=False).partial_fit(np.zeros((5, 2)))
    assert (model.cluster_centers_.shape, hasattr(model, "labels_")) == ((3, 2), False)
    assert model.partial_fit([[5.0, 0.0], [0.0, 5.0]]).score([[0, 0], [5, 0], [0, 5]]) == 0


@pytest.mark.parametrize(
    ("batch", "weights", "words"),
    [
        ([[1.0, 2.0]], None, "2 features.*expecting 3"),
        ([[1.0, 2.0, 3.0], [1.0, np.nan, 3.0]], None, "row 1, column 1"),
        ([[1.0, 2.0, 3.0]], [-1.0], "row 0 .* weight -1"),
    ],
)
def test_a_refused_batch_leaves_the_model_as_it_was(batch, weights, words):
    model = fed(MiniBatchKMeans(4), sorted_blobs()[:2000])
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match=words):
        model.partial_fit(batch, sample_weight=weights)
    with pytest.raises(ValueError, match="should be >= n_clusters"):
        model.fit(batch)
    assert pickle.dumps(model) == before


def test_a_refused_first_batch_leaves_it_unfitted():
    model = MiniBatchKMeans(4)
    with pytest.raises(ValueError, match="n_samples=1 should be >= n_clusters=4"):
        model.partial_fit([[1.0, 2.0]])
    assert vars(model) == vars(MiniBatchKMeans(4))
    with pytest.raises(NotFittedError):
        model.predict([[1.0, 2.0]])


def test_threads_lose_no_batch_and_a_reader_sees_whole_ones():
    model, batch = MiniBatchKMeans(6, random_state=0), np.random.default_rng(0).normal(size=(800, 3))
    with ThreadPoolExecutor(3) as pool:
        calls = [pool.submit(model.partial_fit, batch + 1000 * step) for step in range(6)]
        while wait(calls, timeout=0.002).not_done:
            for seen in (copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
                if hasattr(seen, "n_features_in_"):
                    assert len(set(seen.cluster_centers_[:, 0].round(-3))) == seen.n_steps_
    assert [call.result() for call in calls] == [model] * 6
    assert (sorted(model.cluster_centers_[:, 0].round(-3)), model.n_steps_) == (list(range(0, 6000, 1000)), 6)
    assert vars(clone(model)) == vars(MiniBatchKMeans(6, random_state=0))


def test_a_batch_from_within_a_batch_is_refused():
    model = MiniBatchKMeans(2)
    model.init = lambda rows, *_, **__: model.set_params(init=None).partial_fit(rows).cluster_centers_
    with pytest.raises(RuntimeError, match="from within its own fit"):
        model.partial_fit(np.eye(2))


def test_a_fit_on_an_array_forgets_the_names_of_earlier_batches():
    model = MiniBatchKMeans(1).partial_fit(pd.DataFrame({"age": [30.0]})).fit(np.eye(2))
    assert (model.n_features_in_, hasattr(model, "feature_names_in_")) == (2, False)


def test_float32_far_from_the_origin_has_the_cost_of_the_centers_that_it_shows():
    rng, model = np.random.default_rng(0), MiniBatchKMeans(3, random_state=0)
    for _ in range(3):
        batch = (4e6 + rng.normal(size=(300, 2))).astype(np.float32)
        centers = model.partial_fit(batch).cluster_centers_.astype(float)
        squared = np.square(batch[:, None] - centers).sum(axis=2)
        assert model.inertia_ == pytest.approx(squared.min(axis=1).sum(), rel=1e-9)
        assert (model.labels_ == squared.argmin(axis=1)).all()
