"""Runs every kind of fit on two builds of the command, and prints how their seeded results and times differ.

    python benches/builds.py OLD NEW [WORD...]

Only the fits whose names hold one of the words are run. The inputs are drawn from a fixed seed. The status is 1 if
any result differs, so a change that should move no center can be checked with it.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

# Each fit is repeated so many times, or until this many seconds have passed.
RUNS, PATIENCE = 9, 4.0

FITS = {
    "few rows": "fit tiny.npy -k 5",
    "plane": "fit plane.npy -k 300",
    "plane, warm": "fit plane.npy -k 300 --init plane-300.npy",
    "plane, fixed centers": "fit plane.npy -k 400 --fixed plane-300.npy",
    "plane, opening cost": "fit plane.npy --opening-cost 2000",
    "plane, k-median": "fit plane.npy -k 100 --power 1",
    "plane, power 3": "fit plane.npy -k 30 --power 3",
    "plane, globe": "fit plane.npy -k 50 --metric geo --columns 1,2",
    "plane, weighted": "fit plane.npy -k 50 --weights plane-weights.npy",
    "colors": "fit colors.npy -k 64",
    "reduced": "fit long.npy -k 100 --effort 0.25",
    "sampled": "fit medium.npy -k 20",
    "wide, few centers": "fit wide.npy -k 8",
    "wide": "fit wide.npy -k 100",
    "wide, many centers": "fit wide.npy -k 1024",
    "wide, effort 0": "fit wide.npy -k 1024 --effort 0",
    "wide, cosine": "fit wide.npy -k 300 --metric cosine",
    "wide, standardized": "fit wide.npy -k 30 --standardize",
    "span": "fit flat.npy -k 20",
    "sparse": "fit words.npz -k 40",
    "sparse, cosine": "fit words.npz -k 100 --metric cosine",
    "sparse, medoids": "fit words.npz -k 10 --medoids",
    "one column": "fit column.npy -k 30",
    "medoids": "fit towns.npy -k 40 --medoids",
    "medoids, wide": "fit flat.npy -k 20 --medoids",
    "sites": "fit towns.npy -k 20 --sites plane-300.npy",
    "sites, prices": "fit towns.npy --sites priced.csv --site-cost price --power 1",
    "graph": "graph grid.csv -k 30",
    "graph, opening cost": "graph grid.csv --opening-cost 3000",
    "matrix": "matrix costs.npy -k 15",
    "limits, balanced": "fit towns.npy -k 20 --balanced",
    "limits, loose": "fit towns.npy -k 20 --max-size 500",
    "limits, medoids": "fit tiny.npy -k 8 --medoids --max-size 22",
    "limits, capacities": "fit tiny.npy --sites small.csv --site-cost price --site-capacity room",
    "limits, matrix": "matrix costs.npy -k 15 --max-size 45",
    "proof": "fit tiny.npy -k 10 --certify",
    "proof, matrix": "matrix costs.npy -k 15 --certify",
    "exhaustive": "fit tiny.npy -k 4 --exhaustive --swap-size 2",
    "range of k": "fit plane.npy -k 2..30",
    "range of k, wide": "fit medium.npy -k 2..16",
    "baselines": "compare towns.npy -k 50 --seeds 1",
    "baselines, wide": "compare medium.npy -k 10 --seeds 1",
    "predict": "predict plane.npy --from plane-300.npy",
    "gpu, plane": "fit towns.npy -k 30 --device gpu --effort 0.1",
    "gpu, wide": "fit short.npy -k 20 --device gpu --effort 0.1",
    "gpu, many centers": "fit short.npy -k 256 --device gpu",
    "gpu, baselines": "compare short.npy -k 10 --seeds 1 --device gpu --effort 0",
}


def write_inputs(folder: Path) -> None:
    rng = np.random.default_rng(0)

    def groups(rows: int, columns: int, count: int, spread: float) -> Any:
        places = rng.uniform(-60, 60, (count, columns))
        return (places[rng.integers(count, size=rows)] + rng.normal(0, spread, (rows, columns))).astype(np.float32)

    plane = groups(100_000, 2, 80, 3)
    arrays = {
        "tiny": groups(160, 2, 7, 9).astype(np.float64),
        "plane": plane,
        "plane-300": plane[:300],
        "plane-weights": rng.lognormal(0, 1, len(plane)),
        "towns": plane[-4000:],
        "colors": (groups(400_000, 3, 30, 3) + 128).astype(np.uint8),
        "long": groups(2_000_000, 3, 500, 4),
        "medium": groups(200_000, 16, 50, 25),
        "wide": groups(40_000, 96, 400, 40),
        "short": groups(10_000, 56, 100, 40),
        "flat": groups(300, 4000, 12, 90),
        "column": groups(200_000, 1, 20, 2),
        "costs": rng.integers(1, 1000, (600, 200)).astype(np.float64),
    }
    for name, array in arrays.items():
        np.save(folder / name, array)
    rows = np.repeat(np.arange(6000), 60)
    columns = (rng.zipf(1.3, len(rows)) + 300 * (rows % 25) * rng.integers(2, size=len(rows))) % 9000
    sparse.save_npz(folder / "words", sparse.csr_array((np.ones(len(rows)), (rows, columns))))
    sites = np.column_stack([plane[:60], rng.integers(200, 2000, 60), rng.integers(10, 40, 60)])
    np.savetxt(folder / "small.csv", sites, delimiter=",", header="x,y,price,room", comments="")
    np.savetxt(folder / "priced.csv", sites[:, :3], delimiter=",", header="x,y,price", comments="")
    grid = np.arange(6400).reshape(80, 80)
    tails, heads = np.append(grid[:-1], grid[:, :-1]), np.append(grid[1:], grid[:, 1:])
    edges = np.column_stack([tails, heads, rng.integers(1, 20, len(tails))])
    np.savetxt(folder / "grid.csv", edges, "%d", ",", header="source,target,length", comments="")


def run(binary: Path, arguments: str, folder: Path) -> tuple[float, list[float], Any]:
    """The seconds, the costs and the centers."""
    started = time.perf_counter()
    result = json.loads(subprocess.check_output([binary, *arguments.split(), "--json"], cwd=folder))
    seconds = time.perf_counter() - started
    return seconds, [method["cost"] for method in result.get("methods", [result])], result.get("centers")


def compare(name: str, builds: list[Path], folder: Path) -> bool:
    """Prints a row, and returns whether the results are the same. The builds take turns, to meet the same noise."""
    rounds: list[list[tuple[float, list[float], Any]]] = []
    started = time.perf_counter()
    while len(rounds) < RUNS and (len(rounds) < 2 or time.perf_counter() - started < PATIENCE):
        rounds.append([run(build, FITS[name], folder) for build in builds])
    (_, old_costs, old_centers), (_, costs, centers) = rounds[0]
    old_seconds, seconds = (min(runs[build][0] for runs in rounds) for build in (0, 1))
    is_same = (old_costs, old_centers) == (costs, centers)
    change = "same" if is_same else f"{100 * (sum(costs) / sum(old_costs) - 1):+.4f}%"
    print(
        f"| {name} | {sum(old_costs):.9g} | {change} | {old_seconds:.3f} s | {seconds / old_seconds:.2f}x |", flush=True
    )
    return is_same


def main() -> int:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    builds, words = [Path(path).resolve() for path in sys.argv[1:3]], sys.argv[3:] or [""]
    print("| fit | old cost | new cost | old time | new time |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(Path(folder))
        names = [name for name in FITS if any(word in name for word in words)]
        differing = [name for name in names if not compare(name, builds, Path(folder))]
    return int(bool(differing))


if __name__ == "__main__":
    sys.exit(main())
