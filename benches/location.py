"""Capacitated p-median beside an integer program, solved by HiGHS through SciPy.

    python benches/location.py FILE ...

A file holds `n p`, and then `x y capacity demand` for each point, as those of Lorena and Senne do. Build the command
first: `cargo build --release`.
"""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

from timing import BINARY

# isort: split
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.spatial.distance import cdist


def by_swaps(rows: NDArray[np.float64], k: int) -> tuple[float, float]:
    """The cost of the labels, and the seconds of the whole process."""
    with tempfile.TemporaryDirectory() as folder:
        points, labels = Path(folder, "points.csv"), Path(folder, "labels.npy")
        np.savetxt(points, rows[:, [0, 1, 3]], delimiter=",", header="x,y,demand", comments="")
        flags = f"-k {k} --medoids --power 1 --max-size {rows[0, 2]} --demand demand --json".split()
        started = time.perf_counter()
        run = subprocess.run([BINARY, "fit", points, *flags, "--labels", labels], capture_output=True, check=True)
        seconds, chosen = time.perf_counter() - started, np.load(labels)
    if np.bincount(chosen, rows[:, 3]).max() > rows[0, 2]:
        raise SystemExit("a capacity is broken")
    centers = np.array(json.loads(run.stdout)["centers"])
    return float(np.linalg.norm(rows[:, :2] - centers[chosen], axis=1).sum()), seconds


def by_program(rows: NDArray[np.float64], k: int, limit: float) -> tuple[Any, float]:
    """The variables are x(i, j), which sends i to j, and then y(j), which opens j."""
    n = len(rows)
    each, ones = sparse.eye_array(n), np.ones((1, n))
    constraints = [
        LinearConstraint(sparse.hstack([sparse.kron(each, ones), sparse.csr_array((n, n))]), 1, 1),
        LinearConstraint(sparse.hstack([sparse.kron(rows[None, :, 3], each), -rows[0, 2] * each]), ub=0),
        LinearConstraint(sparse.hstack([sparse.eye_array(n * n), -sparse.kron(ones.T, each)]), ub=0),
        LinearConstraint(np.r_[np.zeros(n * n), np.ones(n)], k, k),
    ]
    costs, started = np.r_[cdist(rows[:, :2], rows[:, :2]).ravel(), np.zeros(n)], time.perf_counter()
    result = milp(costs, constraints=constraints, integrality=1, bounds=Bounds(0, 1), options={"time_limit": limit})
    return result, time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--limit", type=float, default=120, help="the seconds that HiGHS may take for each file")
    arguments = parser.parse_args()
    print("| instance | points | k | swapmeans | HiGHS |\n|---|---|---|---|---|")
    for path in arguments.files:
        words = path.read_text().split()
        rows, k = np.array(words[2:], float).reshape(-1, 4), int(words[1])
        (cost, seconds), (result, peer_seconds) = by_swaps(rows, k), by_program(rows, k, arguments.limit)
        found = "nothing" if result.fun is None else f"{result.fun:,.2f}" + (", proved," if result.success else "")
        print(f"| {path.stem} | {len(rows)} | {k} | {cost:,.2f} in {seconds:.2f} s | {found} in {peer_seconds:.1f} s |")


if __name__ == "__main__":
    main()
