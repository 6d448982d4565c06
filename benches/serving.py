"""The calls that follow a fit beside scikit-learn's, and lists of limited length beside the plain fit.

    python benches/serving.py calls | lists

Install the package first: `pip install .`
"""

import argparse
from functools import partial

from timing import least_time

# isort: split
import numpy as np
from inputs import path_of
from sklearn import cluster

import swapmeans

# The method, the input, its rows and columns in a call, and k.
CALLS = [
    ("predict", "multi384", 1, 384, 4096),
    ("predict", "multi384", 32, 384, 4096),
    ("predict", "multi384", 10_000, 384, 4096),
    ("predict", "sift128", 500_000, 10, 8),
    ("score", "sift128", 500_000, 128, 16),
    ("transform", "multi384", 10_000, 384, 1024),
    ("transform", "sift128", 500_000, 16, 64),
]
FITTED_ROWS = 8192


def calls() -> None:
    print("| call | rows x columns | k | swapmeans | scikit-learn |\n" + "|---" * 5 + "|")
    for method, name, rows, columns, k in CALLS:
        points = np.ascontiguousarray(np.load(path_of(name))[: max(rows, FITTED_ROWS), :columns])
        ours = swapmeans.KMeans(k, effort=0, random_state=0).fit(points[:FITTED_ROWS])
        theirs = cluster.KMeans(k, init=ours.cluster_centers_, max_iter=1).fit(points[:FITTED_ROWS])
        times = (least_time(partial(getattr(model, method), points[:rows]), 25)[0] for model in (ours, theirs))
        print(f"| `{method}` | {rows:,} x {columns} | {k:,} |", *(f"{1e3 * seconds:.3g} ms |" for seconds in times))


def lists() -> None:
    print("| data | k | no limit | its longest list | twice the mean at most | `balanced` |\n" + "|---" * 6 + "|")
    for name, k in [("tokens384", 256), ("multi384", 4096), ("sift128", 4096)]:
        points = np.load(path_of(name))
        models = [
            swapmeans.KMeans(k, size_max=most, balanced=is_balanced, random_state=0)
            for most, is_balanced in [(None, False), (2 * len(points) // k, False), (None, True)]
        ]
        (seconds, plain), *limited = (least_time(partial(model.fit, points)) for model in models)
        cells = (f"{seconds:.2g} s, {model.inertia_ / plain.inertia_ - 1:+.2%} |" for seconds, model in limited)
        longest = np.bincount(plain.labels_).max() * k / len(points)
        print(f"| {name} | {k:,} | {seconds:.2g} s | {longest:.0f} times the mean |", *cells)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["calls", "lists"])
    {"calls": calls, "lists": lists}[parser.parse_args().part]()


if __name__ == "__main__":
    main()
