"""A range for `n_clusters`, against scikit-learn's silhouette."""

import numpy as np
import pytest
import truth
from sklearn.metrics import silhouette_score

from swapmeans import FacilityLocation, KMeans, KMedian, KMedoids


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "geo"])
@pytest.mark.parametrize("estimator", [KMeans, KMedian, KMedoids])
def test_the_model_is_that_of_the_best_silhouette(estimator, metric):
    points = truth.blobs(90, groups=4)
    model = estimator(range(1, 8), metric=metric, random_state=0).fit(points)
    assert [entry["k"] for entry in model.sweep_] == list(range(1, 8))
    assert model.sweep_[0]["silhouette"] is None
    assert model.silhouette_sample_ is None

    best = max(model.sweep_[1:], key=lambda entry: entry["silhouette"])
    assert (best["k"], best["cost"]) == (len(model.cluster_centers_), model.inertia_)
    table = truth.distances(points, points, metric)
    assert best["silhouette"] == pytest.approx(silhouette_score(table, model.predict(points), metric="precomputed"))


def test_many_standardized_rows_are_scored_on_a_sample():
    points = truth.blobs(6000, groups=3) * [1, 1e4]
    model = KMeans(range(2, 6), standardize=True, random_state=0).fit(points)
    best = max(entry["silhouette"] for entry in model.sweep_)
    assert model.silhouette_sample_ == 3000
    assert best == pytest.approx(silhouette_score(points / points.std(axis=0), model.labels_), abs=0.01)
    assert model.set_params(n_clusters=2).fit(points).sweep_ == []


@pytest.mark.parametrize("ks", [range(3, 3), range(3), range(2, 6), range(1, 4, 2)])
def test_a_bad_range_is_refused_by_name(ks):
    with pytest.raises(ValueError, match="n_clusters must be a range"):
        KMeans(ks).fit(np.eye(4))


def test_an_opening_cost_is_refused():
    with pytest.raises(ValueError, match="opening_cost"):
        FacilityLocation(n_clusters=range(1, 3)).fit(np.eye(4))
