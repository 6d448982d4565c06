"""How every race runs swapmeans, times a tool and works out a cost. Import it before NumPy."""

import json
import os
import subprocess
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

# These pin OpenBLAS to an old kernel on some machines, which would slow the peers. They act when NumPy loads.
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

import numpy as np

BINARY = Path(__file__).resolve().parents[1] / "target" / "release" / "swapmeans"
# The distances that are held at once while a cost is worked out.
BLOCK_PAIRS = 1 << 23

# A cost, and the seconds that it took.
Result = tuple[float, float]


def run_swapmeans(file: Path, k: int, seed: int, *flags: object) -> Any:
    """The centers from the command. They pass through JSON, which counts as its time."""
    command = [BINARY, "fit", file, "-k", k, "--seed", seed, "--json", *flags]
    return json.loads(subprocess.check_output([str(word) for word in command]))["centers"]


def true_cost(rows: Any, centers: Any, power: float) -> float:
    centers = np.array(centers, dtype=np.float64).reshape(-1, rows.shape[1])
    lengths, total = (centers**2).sum(axis=1), 0.0
    for part in np.array_split(rows, len(rows) * len(centers) // BLOCK_PAIRS + 1):
        nearest = centers[(lengths - 2 * part.astype(np.float64) @ centers.T).argmin(axis=1)]
        total += float((((part - nearest) ** 2).sum(axis=1) ** (power / 2)).sum())
    return total


def least_time(run: Callable[[], Any], runs: int = 5) -> tuple[float, Any]:
    """The least time of up to this many `runs`, as many as start within three seconds, and the last result."""
    times: list[float] = []
    # Threads that the last tool or cost left spinning would slow this one.
    time.sleep(0.5)
    while len(times) < runs and sum(times) < 3:
        started = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - started)
    return min(times), result


def measure(run: Callable[[], Any], rows: Any, power: float = 2) -> Result:
    seconds, centers = least_time(run)
    return true_cost(rows, centers, power), seconds


def print_header(tools: Iterable[str]) -> None:
    names = ["data", "rows x columns", "k", "swapmeans", *tools]
    print("\n|", " | ".join(names), "|\n" + "|---" * len(names) + "|")


def print_row(name: str, rows: Any, k: int, ours: Result, *others: Result) -> None:
    cells = [f"{seconds:.3g} s, {100 * (cost / ours[0] - 1):+z.2f}%" for cost, seconds in others]
    size = f"{len(rows):,} x {rows.shape[1]:,}"
    print(f"| {name} | {size} | {k:,} | {ours[1]:.3g} s |", *(f"{cell} |" for cell in cells), flush=True)
