"""What code written for scikit-learn counts on."""

import doctest
import inspect

import numpy as np
import pandas as pd
import pytest
import sklearn.cluster
import truth
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import swapmeans
from swapmeans import FacilityLocation, KMeans, KMedian, KMedoids, MiniBatchKMeans

EXCUSED = {
    f"check_sample_weight_equivalence_on_{kind}_data": "scikit-learn's own KMeans is excused too"
    for kind in ("dense", "sparse")
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "estimator", [KMeans(), KMedian(), KMedoids(), FacilityLocation(5.0), MiniBatchKMeans()], ids=repr
)
def test_passes_the_estimator_checks(estimator):
    results = check_estimator(estimator, expected_failed_checks=EXCUSED, on_fail=None)
    assert len(results) > 40
    assert [(result["check_name"], result["exception"]) for result in results if result["status"] == "failed"] == []


@pytest.mark.parametrize("name", ["KMeans", "KMedian", "KMedoids", "FacilityLocation", "MiniBatchKMeans", "fit_graph"])
def test_docstring_examples_hold(name):
    example = doctest.DocTestParser().get_doctest(getattr(swapmeans, name).__doc__, dict(vars(swapmeans)), name, "", 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted > 0
    assert result.failed == 0


@pytest.mark.parametrize("estimator", [KMeans, MiniBatchKMeans])
def test_takes_every_argument_of_scikit_learn_with_its_default(estimator):
    ours = inspect.signature(estimator).parameters
    for name, theirs in inspect.signature(getattr(sklearn.cluster, estimator.__name__)).parameters.items():
        assert (ours[name].default, ours[name].kind) == (theirs.default, theirs.kind)


def test_costs_less_than_ten_starts_of_scikit_learn():
    points = truth.blobs(3000, groups=60)
    theirs = sklearn.cluster.KMeans(100, n_init=10, random_state=0).fit(points)
    assert truth.cost(points, KMeans(100, random_state=0).fit(points).cluster_centers_) < theirs.inertia_


def test_grid_search_in_a_pipeline_finds_the_groups():
    pipeline = make_pipeline(StandardScaler(), KMeans(random_state=0))
    search = GridSearchCV(pipeline, {"kmeans__n_clusters": [2, 6, 12]}, scoring="adjusted_rand_score", cv=2)
    search.fit(truth.blobs(), np.arange(600) % 6)
    assert (search.best_params_, search.best_score_) == ({"kmeans__n_clusters": 6}, 1.0)


def test_data_frames_keep_their_names():
    frame = pd.DataFrame(truth.blobs(), columns=["x", "y"], index=np.arange(600) + 7)
    model = KMeans(2).set_output(transform="pandas")
    table = model.fit_transform(frame)
    assert list(model.feature_names_in_) == ["x", "y"]
    assert list(table.columns) == ["kmeans0", "kmeans1"]
    assert table.index.equals(frame.index)
    with pytest.raises(ValueError, match="feature names"):
        model.predict(frame[["y", "x"]])
    with pytest.raises(ValueError, match="the columns of sites"):
        KMeans(2, sites=frame[["y", "x"]]).fit(frame)


@pytest.mark.parametrize("estimator", [KMeans, KMedian])
@pytest.mark.parametrize("offset", [0.0, 3e6])
def test_float32_stays_float32_with_a_true_cost(estimator, offset):
    points = (truth.blobs() + offset).astype(np.float32)
    model = estimator(20, random_state=0).fit(points)
    assert model.cluster_centers_.dtype == model.transform(points).dtype == np.float32
    power = 2 if estimator is KMeans else 1
    assert model.inertia_ == pytest.approx(truth.cost(points, model.cluster_centers_, power), rel=1e-7)
    assert np.array_equal(model.labels_, model.predict(points))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_predict_follows_edited_centers(dtype):
    points = truth.blobs().astype(dtype)
    model = KMeans(6).fit(points)
    model.cluster_centers_ = model.cluster_centers_[::-1]
    assert np.array_equal(model.predict(points), 5 - model.labels_)


def unaligned(points):
    return np.frombuffer(b"\0" + points.tobytes(), offset=1).reshape(points.shape)


@pytest.mark.parametrize(
    "convert",
    [
        np.asfortranarray,
        lambda points: np.repeat(points, 2, axis=1)[:, ::2],
        lambda points: points.astype(">f8"),
        lambda points: points.astype(int),
        np.ndarray.tolist,
        unaligned,
        sparse.csc_array,
        pd.DataFrame,
    ],
)
def test_the_layout_never_changes_the_result(convert):
    points = truth.blobs().round()
    expected = KMeans(9, random_state=1).fit(points).cluster_centers_
    assert np.array_equal(KMeans(9, random_state=1).fit(convert(points)).cluster_centers_, expected)


def test_too_few_distinct_rows_warn_and_keep_the_shape():
    points = np.repeat([[0.0, 1.0], [5.0, 5.0]], 4, axis=0)
    with pytest.warns(ConvergenceWarning, match="too few distinct") as caught:
        model = KMeans(3).fit(points)
    assert caught[0].filename == __file__
    assert (model.cluster_centers_.shape, set(model.labels_), model.inertia_) == ((3, 2), {0, 1}, 0.0)


def test_init_takes_centers_or_a_function():
    points = np.array([[0.0], [1.0], [10.0], [11.0]])
    for init in ([[11.0], [0.0]], lambda rows, k, random_state: rows[[3, 0]]):
        assert KMeans(2, init=init, effort=0).fit(points).cluster_centers_.tolist() == [[10.5], [0.5]]


def test_a_failed_fit_leaves_the_estimator_unfitted():
    model = KMeans(2)
    with pytest.raises(ValueError, match="NaN"):
        model.fit([[0.0], [np.nan]])
    with pytest.raises(NotFittedError):
        model.predict([[0.0]])


def test_clones_repeat_the_result_on_any_number_of_threads():
    points, model = truth.blobs(3000), KMeans(40, random_state=np.random.RandomState(3))
    one, three = (clone(model).set_params(n_threads=threads).fit(points) for threads in (1, 3))
    assert np.array_equal(one.cluster_centers_, three.cluster_centers_)


def test_a_fit_on_an_array_forgets_the_names_and_the_width_of_an_earlier_one():
    rows = np.random.default_rng(0).normal(size=(30, 3))
    model = KMeans(2).fit(pd.DataFrame(rows[:, :2], columns=["x", "y"])).fit(rows)
    assert (model.n_features_in_, hasattr(model, "feature_names_in_")) == (3, False)
