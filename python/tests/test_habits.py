"""Lloyd steps, warm and random starts, progress and odd arrays, as programs written for scikit-learn use them."""

import io
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import sklearn.cluster
import truth
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from swapmeans import KMeans, KMedian, KMedoids, MiniBatchKMeans, _arguments, fit_graph

# scikit-learn's tests that must fail here. docs/python.md gives the reasons.
ON_PURPOSE = {
    "private names": "test_kmeans_init_auto_with_initial_centroids test_n_init_auto test_minibatch_kmeans_init_size "
    "test_sample_weight_init test_sample_weight_zero",
    "there are no mini-batch steps": "test_minibatch_declared_convergence test_minibatch_iter_steps",
}


def test_scikit_learns_own_tests_pass(tmp_path):
    suite = Path(sklearn.cluster.__file__).parent / "tests" / "test_k_means.py"
    path = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-p",
        "sklearn_suite",
        "-p",
        "no:cacheprovider",
        "-q",
        "--tb=no",
        "-rfE",
        suite,
    ]
    run = subprocess.run(command, cwd=tmp_path, env={**os.environ, "PYTHONPATH": path}, capture_output=True, text=True)
    assert int(re.search(r"(\d+) passed", run.stdout)[1]) > 200, run.stdout
    excused = " ".join(ON_PURPOSE.values()).split()
    failed = [
        case
        for case in re.findall(r"^(?:FAILED|ERROR) \S*::(.*)", run.stdout, re.M)
        if re.match(r"\w+", case)[0] not in excused
    ]
    # Missing starting centers are added, where scikit-learn refuses.
    assert [case for case in failed if not re.match(r"test_wrong_params.*number of clusters", case)] == []


@pytest.mark.parametrize("seed", range(12))
def test_used_up_steps_end_at_the_centers_of_scikit_learn(seed):
    rng = np.random.default_rng(seed)
    rows = rng.random((400, 5)) * (rng.random((400, 5)) < 0.7)
    rows = [rows, rows.astype(np.float32), sparse.csr_array(rows)][seed % 3]
    # The far centers start with no rows.
    start, weights, steps = np.vstack([rng.random((8, 5)), np.full((2, 5), 9.0)]), rng.random(400), 1 + seed % 4
    ours, theirs = (
        kind(10, init=start, n_init=1, max_iter=steps).fit(rows, sample_weight=weights)
        for kind in (KMeans, sklearn.cluster.KMeans)
    )
    np.testing.assert_allclose(ours.cluster_centers_, theirs.cluster_centers_, atol=1e-5)
    assert (ours.n_iter_, ours.stopped_, ours.labels_.tolist()) == (steps, "max_iter", theirs.labels_.tolist())
    assert ours.inertia_ == pytest.approx(theirs.inertia_, rel=1e-5)


def test_the_search_follows_steps_that_converge():
    rows = truth.blobs(2000, groups=40)
    ours, theirs = (kind(40, init=rows[::40][:40], n_init=1).fit(rows) for kind in (KMeans, sklearn.cluster.KMeans))
    assert ours.n_iter_ == theirs.n_iter_
    assert ours.inertia_ < 0.99 * theirs.inertia_
    assert [stage["name"] for stage in ours.stages_][:2] == ["prepare", "lloyd"]


@pytest.mark.parametrize("kind", [KMeans, MiniBatchKMeans])
def test_iterations_stay_below_their_limit(kind):
    assert 1 < kind(100, max_iter=5, random_state=0).fit(truth.blobs(3000)).n_iter_ < 5


@pytest.mark.parametrize("more", [{}, {"size_max": 30}, {"standardize": True}])
@pytest.mark.parametrize("kind", [KMeans, KMedian, KMedoids])
def test_a_center_that_stays_keeps_its_number(kind, more):
    rng = np.random.default_rng(0)
    places = rng.permutation(np.array([[x, y] for x in range(0, 60, 20) for y in range(0, 60, 20)], float))
    rows = np.repeat(places, 30, axis=0) + rng.normal(0, 0.3, (270, 2))
    start = places.copy()
    start[4] = places[7] + 0.5
    model = kind(9, init=start, random_state=0, **more).fit(rows)
    assert np.abs(np.delete(model.cluster_centers_ - places, [4, 7], axis=0)).max() < 1
    assert np.array_equal(model.labels_, model.predict(rows))


@pytest.mark.parametrize("kind", [KMeans, KMedoids])
def test_a_new_center_takes_no_number_from_one_that_stays(kind):
    rows = np.repeat([0.1, 10, 20], [2, 2, 5]).astype(np.float32)[:, None]
    for start, fixed, expected in [([10, 0.1], None, [10, 0.1, 20]), ([0.1, 20, 10], [[0.1]], [0.1, 20, 10])]:
        model = kind(3, init=np.float32(start)[:, None], fixed_centers=fixed).fit(rows)
        assert model.cluster_centers_.ravel() == pytest.approx(expected)


def test_used_up_steps_warn_of_unused_centers():
    with pytest.warns(ConvergenceWarning, match="distinct clusters .2."):
        KMeans(3, init=[[0], [1], [5]], max_iter=1).fit([[0], [0], [1], [1]])


@pytest.mark.parametrize("kind", [KMeans, MiniBatchKMeans, KMedoids])
def test_a_random_start_varies_with_the_seed(kind):
    rows = np.random.default_rng(0).random((600, 2))
    costs = [kind(12, init="random", effort=0, random_state=seed).fit(rows).inertia_ for seed in (0, 1, 2, 0)]
    assert len(set(costs)) == 3


@pytest.mark.parametrize("code", [">f8", ">f4", ">i2", "<u8", "g", "Int64", "Float32", "object", "double[pyarrow]"])
def test_frames_and_arrays_of_any_type(code):
    rows = np.array([[0, 1], [2, 1], [50, 7], [52, 7]])
    is_numpy = code[0] in "<>g"
    frame = (
        pd.DataFrame(rows.astype(code), columns=["a", "b"])
        if is_numpy
        else pd.DataFrame(rows, columns=["a", "b"]).astype(code)
    )
    for table in [frame, np.asfortranarray(rows.astype(code))[::-1]] if is_numpy else [frame]:
        model = KMeans(2, init=table[1:3]).fit(table)
        assert (model.inertia_, model.score(table), model.transform(table).min()) == (4, -4, 1)
    assert code != ">f4" or model.cluster_centers_.dtype == np.float32


def test_a_list_of_thread_counts_gives_its_first(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "4,2")
    assert _arguments.threads() == 4


def test_opening_the_gpu_prints_nothing():
    env = {name: value for name, value in os.environ.items() if name not in ("XDG_RUNTIME_DIR", "NODEVICE_SELECT")}
    script = "import swapmeans\ntry: swapmeans.KMeans(1, device='gpu').fit([[1.0]])\nexcept ValueError: pass"
    assert subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, check=True).stderr == b""


def test_a_callback_hears_of_progress_and_may_end_the_fit():
    heard, rows, started = [], truth.blobs(3000, groups=60), time.monotonic()

    def callback(progress):
        heard.append(progress)
        return progress.seconds > 0.3

    model = KMeans(100, time_limit=60, callback=callback).fit(rows)
    assert model.stopped_ == "interrupted"
    assert model.inertia_ == pytest.approx(truth.cost(rows, model.cluster_centers_))
    assert "search" in {progress.stage for progress in heard}
    assert all(0 <= progress.fraction <= 1 for progress in heard)
    assert KMeans(100, init=rows[:100], callback=lambda _: True).fit(rows).n_iter_ == 1
    assert fit_graph(nx.grid_2d_graph(30, 30), 40, time_limit=60, callback=callback).stopped == "interrupted"
    with pytest.raises(ZeroDivisionError):
        KMedian(100, time_limit=60, callback=lambda _: 1 / 0).fit(rows)
    assert time.monotonic() - started < 50


@pytest.mark.parametrize("module", ["terminal", "ipykernel.iostream", "log"])
def test_progress_is_redrawn_where_that_works(module, monkeypatch):
    out = type("Out", (io.StringIO,), {"__module__": module, "isatty": lambda _: module == "terminal"})()
    monkeypatch.setattr(sys, "stdout", out)
    KMeans(100, time_limit=1.0, verbose=1).fit(truth.blobs(3000, groups=60))
    assert ("\rsearch: " in out.getvalue()) == (module != "log")
    assert re.search(r"Inertia \S+ after \d+ swaps on cpu; stopped: time. *\n$", out.getvalue())
