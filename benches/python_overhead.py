"""Times swapmeans.KMeans beside the command line on the same array, and fails if it is over 10% slower.

The command's time is the one it reports: that includes mapping the .npy file, but not starting the process.
Build both with the release profile: `cargo build --release && pip install .`
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from swapmeans import KMeans

ALLOWED_RATIO = 1.1


def time_command(binary: Path, file: Path, k: int) -> tuple[float, float]:
    command = [str(binary), "fit", str(file), "-k", str(k), "--seed", "0", "--device", "cpu", "--json"]
    report = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return report["seconds"], report["cost"]


def time_package(points: NDArray[Any], k: int) -> tuple[float, float]:
    started = time.perf_counter()
    model = KMeans(k, random_state=0, device="cpu", n_threads=-1).fit(points)
    return time.perf_counter() - started, model.inertia_


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=Path(__file__).parents[1] / "target/release/swapmeans")
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--dim", type=int, default=2)
    parser.add_argument("-k", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=7)
    args = parser.parse_args()
    if not args.binary.is_file():
        parser.error(f"there is no {args.binary}; run `cargo build --release` or give --binary")

    rng = np.random.default_rng(0)
    data = rng.uniform(-20, 20, (args.k, args.dim))[rng.integers(args.k, size=args.rows)]
    data += rng.normal(size=data.shape)
    print(f"{args.rows:,} x {args.dim}, k = {args.k}, medians of {args.repeats} runs")
    print(f"{'type':<8} {'command s':>10} {'Python s':>10} {'time ratio':>11} {'cost ratio':>11}")
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        for dtype in ("float64", "float32"):
            points, file = data.astype(dtype), Path(folder, f"{dtype}.npy")
            np.save(file, points)
            # Taking turns spreads any drift of the machine over both.
            runs = [
                (*time_command(args.binary, file, args.k), *time_package(points, args.k)) for _ in range(args.repeats)
            ]
            command, command_cost, package, package_cost = map(statistics.median, zip(*runs, strict=True))
            ratios.append(package / command)
            print(
                f"{dtype:<8} {command:>10.3f} {package:>10.3f} {ratios[-1]:>11.3f} {package_cost / command_cost:>11.6f}"
            )
    return int(max(ratios) > ALLOWED_RATIO)


if __name__ == "__main__":
    sys.exit(main())
