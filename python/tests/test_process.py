"""Memory, threads, signals and forks."""

import multiprocessing
import signal
import subprocess
import sys
import threading
import time
import tracemalloc

import networkx as nx
import numpy as np
import pytest
import truth

from swapmeans import KMeans, KMedoids, fit_graph


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_contiguous_array_is_neither_copied_nor_written(dtype):
    points = truth.blobs(50_000, 32).astype(dtype)
    points.flags.writeable = False
    tracemalloc.start()
    KMeans(4, effort=0).fit(points).predict(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < points.nbytes / 4


CAPPED_FIT = """
import re, resource
import numpy as np
from swapmeans import KMeans

points = np.random.default_rng(0).random((30_000, 300), np.float32)
KMeans(2, effort=0, n_threads=2).fit(points[:100])
held = 1024 * int(re.search(r"VmData:\\s+(\\d+)", open("/proc/self/status").read())[1])
resource.setrlimit(resource.RLIMIT_DATA, (held + 50_000_000, resource.RLIM_INFINITY))
try:
    KMeans(20_000, n_threads=2).fit(points)
except MemoryError as error:
    print(error)
print(len(KMeans(3, effort=0, n_threads=2).fit(points).cluster_centers_))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it caps the memory as Linux does")
def test_too_little_memory_is_a_memory_error_and_the_process_goes_on():
    printed = subprocess.run([sys.executable, "-c", CAPPED_FIT], capture_output=True, text=True, check=True).stdout
    message, centers = printed.splitlines()
    assert all(word in message for word in ["memory", "MB", "lower n_clusters"])
    assert centers == "3"


def test_other_threads_run_and_solve_during_a_fit():
    points = truth.blobs(3000)
    small = KMeans(2).fit(points[:20])
    long_fit = threading.Thread(target=KMeans(50, time_limit=2.0).fit, args=[points])
    long_fit.start()
    predictions = 0
    while long_fit.is_alive():
        assert np.array_equal(small.predict(points[:20]), small.labels_)
        time.sleep(0.01)
        predictions += 1
    assert predictions >= 10


@pytest.mark.parametrize(
    "solve",
    [
        lambda: KMeans(50, time_limit=60).fit(truth.blobs(3000)),
        lambda: KMedoids(50, time_limit=60).fit(truth.blobs(3000)),
        lambda: fit_graph(nx.grid_2d_graph(30, 30), 20, time_limit=60),
    ],
    ids=["means", "medoids", "graph"],
)
def test_ctrl_c_ends_a_solve(solve):
    # A shell starts background jobs with SIGINT ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    started = time.monotonic()
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        solve()
    signal.signal(signal.SIGINT, before)
    # A solve that ignored the signal would raise too, but only after its 60 seconds.
    assert time.monotonic() - started < 50
    assert KMeans(1).fit([[0.0], [2.0]]).inertia_ == 2.0


def seeded_cost():
    return KMeans(20, effort=0.1, random_state=0).fit(truth.blobs(5000)).inertia_


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_can_fit_after_its_parent_has():
    expected = seeded_cost()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(seeded_cost).get(timeout=60) == expected
