"""`standardize=True`, against scikit-learn's `StandardScaler`."""

import pickle

import numpy as np
import pytest
import truth
from sklearn.preprocessing import StandardScaler

from swapmeans import FacilityLocation, KMeans, KMedian, KMedoids


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(("estimator", "power"), [(KMeans, 2), (KMedian, 1), (KMedoids, 1)])
def test_a_fit_is_that_of_scaled_rows_with_centers_in_the_original_units(estimator, power, dtype):
    points = (truth.blobs(120, 4, 3) * [1e-3, 1, 1e4, 0] + [0, 1e3, 0, 7]).astype(dtype)
    weights = np.arange(120) % 5 / 2
    scaler = StandardScaler().fit(points.astype(float), sample_weight=weights)
    model = estimator(3, standardize=True, random_state=0).fit(points, sample_weight=weights)
    scaled, centers = (scaler.transform(rows.astype(float)) for rows in (points, model.cluster_centers_))

    np.testing.assert_allclose(model.scales_, [*scaler.scale_[:3], 0], rtol=1e-10)
    assert model.inertia_ == pytest.approx(truth.cost(scaled, centers, power, weights))
    assert model.inertia_ == pytest.approx(estimator(3, random_state=0).fit(scaled, sample_weight=weights).inertia_)

    # New rows have other spreads, and differ in the column that counts for nothing.
    table = truth.distances(scaled[::3], centers)
    new, loaded = points[::3] + np.array([0, 0, 0, 50], dtype), pickle.loads(pickle.dumps(model))
    np.testing.assert_allclose(loaded.transform(new), table, rtol=1e-5, atol=1e-9)
    assert np.array_equal(loaded.predict(new), table.argmin(axis=1))
    assert -loaded.score(new) == pytest.approx(np.sum(table.min(axis=1) ** power))


def test_deviations_keep_their_digits_far_from_the_origin():
    points = 1e12 + np.random.default_rng(0).normal(size=(10_000, 2))
    np.testing.assert_allclose(KMeans(1, standardize=True).fit(points).scales_, (points - 1e12).std(axis=0), rtol=1e-12)


def test_a_later_fit_without_it_forgets_the_scales():
    model = KMeans(1, standardize=True).fit([[0.0], [10.0]])
    assert model.set_params(standardize=False).fit([[0.0], [10.0]]).score([[0.0]]) == -25


def test_only_a_standardized_pickle_needs_the_newer_format():
    assert [KMeans(standardize=flag).__getstate__()["swapmeans_format"] for flag in (False, True)] == [1, 2]


def test_other_metrics_are_refused():
    with pytest.raises(ValueError, match="standardize"):
        FacilityLocation(metric="cosine", standardize=True).fit([[1.0, 2.0]])
