"""Time loading a clean CSV beside pandas.read_csv, and at ten times the size: python benches/load.py [ROWS]

swapmeans is timed as a whole process that also labels the rows with one center; pandas only for its call.
SWAPMEANS names the binary (default target/release/swapmeans). Needs numpy, pandas and pyarrow.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

BINARY = os.environ.get("SWAPMEANS", "target/release/swapmeans")
REPEATS = 3
BLOCK_ROWS = 1_000_000


def write_points(path: Path, rows: int) -> None:
    rng = np.random.default_rng(0)
    schema = pa.schema([(name, pa.float64()) for name in "xyz"])
    with pyarrow.csv.CSVWriter(path, schema) as writer:
        for start in range(0, rows, BLOCK_ROWS):
            block = rng.normal(0, 100, (3, min(BLOCK_ROWS, rows - start))).round(6)
            writer.write(pa.table(list(block), schema=schema))


def time_ours(points: Path, center: Path) -> float:
    started = time.perf_counter()
    subprocess.run([BINARY, "predict", points, "--from", center, "--device", "cpu"], check=True, capture_output=True)
    return time.perf_counter() - started


def time_pandas(points: Path) -> float:
    started = time.perf_counter()
    pd.read_csv(points)
    return time.perf_counter() - started


def main(rows: int) -> None:
    print("| rows | MB | swapmeans | pandas | speed-up | ns a row |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        points, center = Path(folder, "points.csv"), Path(folder, "center.csv")
        center.write_text("x,y,z\n0,0,0\n")
        for count in (rows // 10, rows):
            write_points(points, count)
            ours = min(time_ours(points, center) for _ in range(REPEATS))
            theirs = min(time_pandas(points) for _ in range(REPEATS))
            times = f"{ours:.2f} s | {theirs:.2f} s | {theirs / ours:.1f}x | {1e9 * ours / count:.0f}"
            print(f"| {count:,} | {points.stat().st_size / 1e6:.0f} | {times} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10_000_000)
