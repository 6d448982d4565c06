"""Sparse rows and narrow types."""

import tracemalloc

import ml_dtypes
import numpy as np
import pytest
import sklearn.cluster
import truth
from scipy import sparse

from swapmeans import KMeans, KMedian, KMedoids

KINDS = [f"{kind}_{form}" for kind in ("csr", "csc", "coo", "lil", "dok", "bsr", "dia") for form in ("matrix", "array")]


def documents(rows=1200, dim=900, topics=5, seed=0):
    """In COO form, with repeated entries and stored zeros. By default it is large enough for the sparse kernels."""
    rng = np.random.default_rng(seed)
    own = rng.integers(dim, size=(topics, 6))[np.arange(rows)[:, None] % topics, rng.integers(6, size=(rows, 7))]
    columns, counts = np.hstack([own, rng.integers(dim, size=(rows, 3))]), rng.integers(4, size=(rows, 10))
    counts[:, 0] = 1
    return sparse.coo_array((counts.ravel() / 2, (np.repeat(np.arange(rows), 10), columns.ravel())), (rows, dim))


def unsorted(matrix, index_type):
    rows = sparse.csr_array((matrix.data, matrix.col, np.arange(0, matrix.data.size + 1, 10)), matrix.shape)
    rows.indices, rows.indptr = rows.indices.astype(index_type), rows.indptr.astype(index_type)
    return rows


@pytest.mark.filterwarnings("ignore::scipy.sparse.SparseEfficiencyWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_sparse_matrix_gives_the_result_of_its_dense_twin(kind):
    expected = KMeans(5, random_state=0).fit(documents().toarray())
    rows = getattr(sparse, kind)(documents())
    model = KMeans(5, random_state=0).fit(rows)
    assert np.array_equal(model.cluster_centers_, expected.cluster_centers_)
    assert np.array_equal(model.predict(rows), expected.labels_)


@pytest.mark.parametrize("index_type", [np.int32, np.int64])
@pytest.mark.parametrize("choices", [{}, {"metric": "cosine"}, {"standardize": True}])
@pytest.mark.parametrize("estimator", [KMeans, KMedoids])
def test_all_methods_agree_with_brute_force_and_leave_the_matrix_alone(estimator, choices, index_type):
    rows, dense, weights = unsorted(documents(), index_type), documents().toarray(), np.arange(1200) % 3
    before = rows.indices.copy()
    model = estimator(6, random_state=0, **choices).fit(rows, sample_weight=weights)
    scales = np.where(model.scales_ > 0, model.scales_, np.inf) if "standardize" in choices else 1
    table = truth.distances(dense / scales, model.cluster_centers_ / scales, choices.get("metric", "euclidean"))
    np.testing.assert_allclose(model.transform(rows), table, rtol=1e-8, atol=1e-14)
    cost = np.sum(weights * table.min(axis=1) ** (2 if estimator is KMeans else 1))
    assert (model.inertia_, -model.score(rows, sample_weight=weights)) == pytest.approx((cost, cost), rel=1e-9)
    if estimator is KMedoids:
        assert np.array_equal(dense[model.medoid_indices_], model.cluster_centers_)
    assert np.array_equal(rows.indices, before)


def test_documents_cost_less_than_with_scikit_learn():
    rows = documents(3000, 5000, topics=40).tocsr()
    rows.indices, rows.indptr = rows.indices.astype(np.int32), rows.indptr.astype(np.int32)
    theirs = sklearn.cluster.KMeans(40, n_init=3, random_state=0).fit(rows)
    assert KMeans(40, random_state=0).fit(rows).inertia_ < 0.995 * theirs.inertia_


def test_a_million_columns_are_clustered_and_other_problems_on_them_refused():
    rows = documents(5000, 1 << 20, topics=3).astype(np.float32)
    model = KMeans(3, random_state=0).fit(rows)
    assert (model.cluster_centers_.dtype, model.transform(rows).shape) == (np.float32, (5000, 3))
    assert np.bincount(model.labels_).min() > 1500
    with pytest.raises(ValueError, match=r"a power other than 2.*5000 x 1048576"):
        KMedian(3).fit(rows)


@pytest.mark.parametrize(
    ("kind", "field", "value", "words"),
    [
        ("csr", "indices", 900, r"row 0 .* column index 900"),
        ("csr", "indices", -1, r"indices\[2\] is -1"),
        ("csr", "indptr", 10**8, r"row 1 .* spans"),
        ("csr", "data", np.nan, r"row 0, column \d+ .* NaN"),
        ("csc", "indices", 1200, r"indices\[2\] is 1200"),
        ("csc", "indptr", 10**8, r"indptr must"),
        ("coo", "col", 900, r"col\[2\] is 900"),
    ],
)
def test_a_bad_entry_is_named(kind, field, value, words):
    rows = documents().asformat(kind)
    getattr(rows, field)[2] = value
    with pytest.raises(ValueError, match=words):
        KMeans(2).fit(rows)


@pytest.mark.parametrize("dtype", ["float16", "bfloat16", "uint8", "int8", "bool"])
@pytest.mark.parametrize("metric", ["euclidean", "cosine"])
def test_narrow_memory_maps_are_read_in_place(dtype, metric, tmp_path):
    dtype = ml_dtypes.bfloat16 if dtype == "bfloat16" else dtype
    values = (truth.blobs(4000, 100) + 50).clip(0, 100) // 25 * (np.arange(100) % 4 > 0)
    values.astype(dtype).tofile(tmp_path / "rows")
    rows = np.memmap(tmp_path / "rows", dtype, "r", shape=values.shape)
    expected = KMeans(7, metric=metric, random_state=0).fit(rows.astype(np.float32))
    tracemalloc.start()
    model = KMeans(7, metric=metric, random_state=0).fit(rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.size / 2
    assert np.array_equal(model.labels_, expected.labels_)
    assert model.cluster_centers_.dtype == np.float64
    table = truth.distances(rows.astype(np.float64), model.cluster_centers_, metric)
    np.testing.assert_allclose(model.transform(rows), table, atol=1e-5)
