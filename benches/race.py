"""Times swapmeans beside other tools, and prints Markdown tables.

A peer is timed on an array in memory, with its own defaults, until every row has a label. The swapmeans command is
timed as a whole process, reading the file and totalling the cost included. All costs are worked out again, in float64.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from timing import measure, print_header, print_row, run_swapmeans

# isort: split
import numpy as np
from inputs import SOURCES, path_of

MODULES = {"scikit-learn": "sklearn.cluster", "faiss": "faiss", "SuperKMeans": "superkmeans", "bkmeans": "bkmeans"}
# The inputs of each table, with their values of k.
JOBS = {
    "usual": {
        "cities": [100, 1000],
        **{name: [256] for name in ("china", "retina", "patch16", "patch64", "tokens384")},
        "retina27": [16, 256],
        "digits": [100],
    },
    "large-k": {"multi384": [4096], "sift128": [4096, 16_384]},
    "everyday": {
        "iris": [3],
        "wine": [3],
        "digits": [10],
        "blobs2": [5],
        "blobs10": [8],
        "blobs50": [10],
        "noise": [5],
    },
    "line": {"weights": [16, 256]},
    "medoids": {"digits": [10], "gpt768": [100]},
}
# What the other tables import; those of `usual` follow from its peers.
IMPORTS = {
    "large-k": ["superkmeans"],
    "everyday": ["swapmeans", "sklearn.cluster"],
    "line": ["swapmeans", "kmeans1d"],
    "medoids": ["sklearn.metrics", "kmedoids"],
}

Jobs = Iterator[tuple[str, Path, Any, int]]


def run_peer(peer: str, rows: Any, k: int, seed: int) -> Any:
    module = import_module(MODULES[peer])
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


def run_estimator(rows: Any, k: int, seed: int) -> Any:
    return import_module("swapmeans").KMeans(k, random_state=seed).fit(rows).cluster_centers_


def run_kmeans1d(rows: Any, k: int) -> Any:
    return import_module("kmeans1d").cluster(rows.ravel(), k).centroids


def run_fasterpam(rows: Any, k: int, seed: int) -> Any:
    table = import_module("sklearn.metrics").pairwise_distances(rows)
    return rows[import_module("kmedoids").fasterpam(table, k, random_state=seed).medoids]


def race_command(jobs: Jobs, seed: int, peers: list[str]) -> None:
    print_header(["`--effort 0`", *peers])
    for name, file, rows, k in jobs:
        runs = [partial(run_swapmeans, file, k, seed, "--effort", effort) for effort in (1, 0)]
        runs += [partial(run_peer, peer, rows, k, seed) for peer in peers]
        print_row(name, rows, k, *(measure(run, rows) for run in runs))


def race_estimator(jobs: Jobs, seed: int, peer: str, run: Callable[[Any, int], Any]) -> None:
    print_header([peer])
    for name, _, rows, k in jobs:
        runs = partial(run_estimator, rows, k, seed), partial(run, rows, k)
        print_row(name, rows, k, *(measure(run, rows) for run in runs))


def race_medoids(jobs: Jobs, seed: int) -> None:
    print_header(["FasterPAM"])
    for name, file, rows, k in jobs:
        ours = partial(run_swapmeans, file, k, seed, "--medoids", "--power", 1)
        print_row(name, rows, k, *(measure(run, rows, 1) for run in (ours, partial(run_fasterpam, rows, k, seed))))


def jobs_of(table: str, names: list[str]) -> Jobs:
    for name in (name for name in JOBS[table] if name in names):
        file = path_of(name)
        rows = np.load(file)
        for k in JOBS[table][name]:
            yield name, file, rows, k


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=JOBS, default=["usual"])
    parser.add_argument("--peers", nargs="*", choices=MODULES, default=["scikit-learn", "faiss"], help="for `usual`")
    parser.add_argument("--data", nargs="*", choices=SOURCES, default=list(SOURCES))
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    seed = arguments.seed
    races: dict[str, Callable[[Jobs], None]] = {
        "usual": lambda jobs: race_command(jobs, seed, arguments.peers),
        "large-k": lambda jobs: race_command(jobs, seed, ["SuperKMeans"]),
        "everyday": lambda jobs: race_estimator(
            jobs, seed, "scikit-learn", partial(run_peer, "scikit-learn", seed=seed)
        ),
        "line": lambda jobs: race_estimator(jobs, seed, "kmeans1d", run_kmeans1d),
        "medoids": lambda jobs: race_medoids(jobs, seed),
    }
    # A slow run is not repeated, so no import may fall inside one.
    for table in arguments.tables:
        for module in [MODULES[peer] for peer in arguments.peers] if table == "usual" else IMPORTS[table]:
            import_module(module)
    print("Percentages are costs above that of swapmeans by default.")
    for table in arguments.tables:
        races[table](jobs_of(table, arguments.data))


if __name__ == "__main__":
    main()
