"""Times swapmeans beside other k-means tools, and prints a Markdown table.

swapmeans is timed as a whole process, reading the file and totalling the cost included. A peer is timed on an array in
memory, with its own defaults, until every row has a label. All costs are worked out again here, in float64.
"""

import argparse
import json
import os
import subprocess
import time
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

# These pin OpenBLAS to an old kernel on some machines, which would slow the peers. They act when NumPy loads.
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

import numpy as np
from inputs import SOURCES, path_of

BINARY = Path(__file__).resolve().parents[1] / "target" / "release" / "swapmeans"
OWN_K = {"cities": [100, 1000], "retina27": [16, 256], "digits": [100]}
JOBS = [(name, k) for name in SOURCES for k in OWN_K.get(name, [256])]
MODULES = {"scikit-learn": "sklearn.cluster", "faiss": "faiss", "SuperKMeans": "superkmeans", "bkmeans": "bkmeans"}


def run_peer(peer: str, module: Any, rows: Any, k: int, seed: int) -> Any:
    if peer == "faiss":
        index = module.Kmeans(rows.shape[1], k, seed=seed)
        index.train(rows)
        index.assign(rows)
        return index.centroids
    if peer == "SuperKMeans":
        trainer = module.SuperKMeans(k, rows.shape[1], seed=seed)
        centers = trainer.train(rows)
        trainer.assign(rows, centers)
        return centers
    estimator = module.BKMeans if peer == "bkmeans" else module.KMeans
    return estimator(n_clusters=k, random_state=seed).fit(rows).cluster_centers_


def run_swapmeans(file: Path, k: int, seed: int, effort: int) -> Any:
    command = [BINARY, "fit", file, "-k", k, "--seed", seed, "--effort", effort, "--json"]
    return json.loads(subprocess.check_output([str(word) for word in command]))["centers"]


def true_cost(rows: Any, centers: Any) -> float:
    centers = np.array(centers, dtype=np.float64)
    lengths = (centers**2).sum(axis=1)
    parts = (part.astype(np.float64) for part in np.array_split(rows, len(rows) // 8192 + 1))
    return sum(float(((part - centers[(lengths - 2 * part @ centers.T).argmin(axis=1)]) ** 2).sum()) for part in parts)


def measure(run: Callable[[], Any], rows: Any) -> tuple[float, float]:
    """The cost, and the least time of up to five runs: as many as start within three seconds."""
    times: list[float] = []
    # Threads that the last tool or cost left spinning would slow this one.
    time.sleep(0.5)
    while len(times) < 5 and sum(times) < 3:
        started = time.perf_counter()
        centers = run()
        times.append(time.perf_counter() - started)
    return true_cost(rows, centers), min(times)


def race(name: str, k: int, peers: dict[str, Any], seed: int) -> str:
    file = path_of(name)
    rows = np.load(file)
    results = [measure(lambda: run_swapmeans(file, k, seed, 1), rows)]
    results.append(measure(lambda: run_swapmeans(file, k, seed, 0), rows))
    for peer, module in peers.items():
        results.append(measure(partial(run_peer, peer, module, rows, k, seed), rows))
    best = results[0][0]
    cells = [f"{seconds:.3g} s, {100 * (cost / best - 1):+.1f}%" for cost, seconds in results[1:]]
    return f"| {name} | {len(rows):,} x {rows.shape[1]} | {k} | {results[0][1]:.3g} s | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", nargs="*", choices=MODULES, default=["scikit-learn", "faiss"])
    parser.add_argument("--data", nargs="*", choices=SOURCES, default=list(SOURCES))
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    peers = {peer: import_module(MODULES[peer]) for peer in arguments.peers}
    print("Percentages are costs above that of swapmeans by default.\n")
    print("| data | rows x columns | k | swapmeans | `--effort 0` |", *(f"{peer} |" for peer in peers))
    print("|---" * (5 + len(peers)) + "|")
    for name, k in JOBS:
        if name in arguments.data:
            print(race(name, k, peers, arguments.seed), flush=True)


if __name__ == "__main__":
    main()
