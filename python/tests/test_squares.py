"""Distances among one set of places in each layout, and matrices under cross-validation, against brute force."""

import pickle

import numpy as np
import pandas as pd
import pytest
import truth
from scipy import sparse
from scipy.spatial.distance import squareform
from sklearn.model_selection import GridSearchCV, KFold, ShuffleSplit, cross_val_score, cross_validate
from sklearn.neighbors import kneighbors_graph
from sklearn.pipeline import make_pipeline

from swapmeans import FacilityLocation, KMedoids

PLACES = truth.blobs(12, groups=3)
TABLE, ABOVE, OWN = truth.distances(PLACES, PLACES), ~np.tri(12, dtype=bool), np.eye(12, dtype=bool)
SHUFFLED = np.ix_(*[np.random.default_rng(0).permutation(12)] * 2)

LAYOUTS = {
    "condensed": squareform(TABLE),
    "condensed in a list": squareform(TABLE).tolist(),
    "upper triangle": np.triu(TABLE),
    "lower triangle in float32": np.tril(TABLE).astype(np.float32),
    "triangle of shuffled places": TABLE * ABOVE[SHUFFLED],
    "triangle padded with NaN": np.where(ABOVE, np.nan, TABLE),
    "triangle in a frame, with no diagonal": pd.DataFrame(TABLE).where(ABOVE),
    "masked triangle": np.ma.array(TABLE, mask=ABOVE),
    "NaN on the diagonal": np.where(OWN, np.nan, TABLE),
    "sparse": sparse.csr_array(TABLE),
    "sparse in blocks": sparse.bsr_array(np.triu(TABLE), blocksize=(3, 3)),
    "sparse triangle": sparse.coo_matrix(np.tril(TABLE)),
    "sparse with each pair once": sparse.csc_array(TABLE * ABOVE[SHUFFLED]),
    "rounded": TABLE - 3e-16 * OWN,
    "rounded in float32": (TABLE - 1.2e-7 * OWN).astype(np.float32),
    "sparse and rounded": sparse.csr_array(TABLE + np.diag([2e-16, 0, -2e-16] * 4)),
    "triangle and rounded": np.triu(TABLE + np.diag([2e-16, 0, -2e-16] * 4)),
}


def medoids(k, **choices):
    return KMedoids(k, metric="precomputed", random_state=0, **choices)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_is_the_whole_square(layout):
    X = LAYOUTS[layout]
    before, best = pickle.dumps(X), truth.optimum(TABLE, [3])
    model = pickle.loads(pickle.dumps(medoids(3).fit(X)))
    assert (model.inertia_, -model.score(X)) == pytest.approx((best, best))
    assert np.array_equal(model.predict(X), model.labels_)
    assert np.array_equal(model.predict(TABLE[:5]), model.labels_[:5])
    np.testing.assert_allclose(medoids(3).fit_transform(X), TABLE[:, model.medoid_indices_], 1e-6, 1e-12)
    priced = FacilityLocation(20, metric="precomputed").fit(X)
    assert priced.inertia_ == pytest.approx(truth.optimum(TABLE, range(1, 7), 20))
    assert sparse.issparse(X) or pickle.dumps(X) == before


def test_a_graph_of_neighbors_gets_its_diagonal_and_no_more():
    graph = kneighbors_graph(PLACES, 2, mode="distance")
    with pytest.warns(UserWarning, match="each is at 0 from itself; store inf"):
        model = medoids(5).fit(graph)
    best = truth.optimum(np.where((graph.toarray() > 0) | OWN, TABLE, np.inf), [5])
    assert (model.inertia_, -model.score(graph)) == pytest.approx((best, best))


@pytest.mark.parametrize(
    "costs",
    [
        [[1, 0, 0], [4, 2, 0], [6, 5, 3]],
        [[0, 2, 3], [np.inf, 0, 4], [np.inf, np.inf, 0]],
        [[0, 0, 7], [5, 0, 0], [0, 6, 0]],
        [[0, 1, 9], [8, 0, 1], [2, 7, 0]],
        [[0, np.inf, np.inf], [0, 0, np.inf], [0, 0, 0]],
    ],
)
def test_other_squares_are_left_as_they_are(costs):
    assert medoids(1).fit(costs).inertia_ == truth.optimum(np.array(costs), [1])


def test_other_clients_may_be_as_many_as_the_sites():
    model = medoids(3).fit(sparse.csr_array(TABLE[:3, :3]))
    others = sparse.csr_array([[0, 4.0, 0], [7, 0, 2], [5, 0, 0]])
    assert model.score(others) == -11
    assert medoids(1).fit(sparse.csr_array([[0, 9.0], [1, 2]])).inertia_ == 11


@pytest.mark.parametrize(
    ("costs", "words"),
    [
        ([1.0, 2, 3, 4], "condensed distances .* 4 values"),
        ([[0, -0.01], [3, 0]], "the cost -0.01 at site 1"),
        ([[0, -1], [1e18, 0]], "the cost -1.0 at site 1"),
        ([[0, 1e-9], [-1e-9, 0]], "client 1 has the cost -1e-09"),
        (sparse.csr_array([[0, 2], [-3, 0]]), "client 1 has the cost -3.0 at site 0"),
        ([[0, np.nan, 5], [0, 0, 4], [0, 0, 0]], "client 0 has a NaN or masked cost at site 1"),
    ],
)
def test_a_bad_matrix_is_refused(costs, words):
    with pytest.raises(ValueError, match=words):
        medoids(1).fit(costs)


def test_one_client_is_not_taken_for_condensed_distances():
    with pytest.raises(ValueError, match="Reshape your data"):
        medoids(1).fit(TABLE[:3, :3]).predict(TABLE[0, :3])


@pytest.mark.parametrize(
    ("model", "allowed", "prices"),
    [
        (medoids(1, fixed_centers=[2]), [2], 0),
        (medoids(1, init=[11]), range(12), 0),
        (medoids(1, site_capacities=[0] * 10 + [99, 0]), [10], 0),
        (FacilityLocation(0, n_clusters=1, metric="precomputed", sites=[1, 9]), [1, 9], 0),
        (FacilityLocation(0, n_clusters=1, metric="precomputed"), range(12), 0),
        (FacilityLocation(np.arange(12.0), n_clusters=1, metric="precomputed"), range(12), np.arange(12.0)),
    ],
)
@pytest.mark.parametrize("wrap", [lambda model: model, make_pipeline])
def test_sites_keep_their_numbers_in_folds(model, allowed, prices, wrap):
    prices, expected = np.broadcast_to(prices, 12), []
    for train, test in KFold(3).split(TABLE):
        site = min(allowed, key=lambda site: TABLE[train, site].sum() + prices[site])
        expected.append(-TABLE[test, site].sum() - prices[site])
    assert cross_val_score(wrap(model), TABLE, cv=3, error_score="raise") == pytest.approx(expected)


def test_a_grid_may_number_sites_and_a_matrix_of_sites_need_not_be_square():
    search = GridSearchCV(medoids(1), {"fixed_centers": [[0], [7]]}, cv=3).fit(TABLE)
    assert search.cv_results_["mean_test_score"] == pytest.approx(-TABLE[:, [0, 7]].sum(axis=0) / 3)
    folds = cross_validate(FacilityLocation(metric="precomputed"), TABLE[:, :3], cv=2, return_estimator=True)
    assert [sorted(model.site_indices_) for model in folds["estimator"]] == [[0, 1, 2]] * 2


@pytest.mark.parametrize("cv", [KFold(2), ShuffleSplit(2, test_size=4, random_state=0)])
def test_folds_of_a_sparse_square_are_right_and_those_of_a_triangle_refused(cv):
    expected = cross_val_score(medoids(1), TABLE, cv=cv)
    assert cross_val_score(medoids(1), sparse.csr_array(TABLE), cv=cv) == pytest.approx(expected)
    for triangle in (np.triu(TABLE), sparse.csr_array(np.tril(TABLE))):
        with pytest.raises(ValueError, match="fitted to a triangle"):
            cross_val_score(medoids(1), triangle, cv=cv, error_score="raise")
