"""Sparse rows and streams beside scikit-learn, and narrow rows under a small heap.

    python benches/data.py sparse FILE.npz:K ...   word counts, as scipy.sparse.save_npz writes them
    python benches/data.py stream | memory

`--times 10` repeats the rows with noise, to measure at ten times the size. Build the command and the package first:
`cargo build --release && pip install .`
"""

import argparse
import json
import resource
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from timing import BINARY, least_time, true_cost

# isort: split
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from inputs import path_of
from scipy import sparse
from sklearn import cluster
from sklearn.feature_extraction.text import TfidfTransformer

import swapmeans

BATCH_ROWS = 4096
HEAP_BYTES = 200 << 20
# The share of a document's words that each of its copies keeps.
KEPT_WORDS = 0.7
# The noise in a copy of dense rows, in standard deviations of their columns.
NOISE = 0.05


def command(*words: object, heap: int = resource.RLIM_INFINITY) -> tuple[Any, float]:
    """The command's result, and its peak resident memory in MB."""
    cap = partial(resource.setrlimit, resource.RLIMIT_DATA, (heap, heap))
    timed = ["/usr/bin/time", "-f", "%M", str(BINARY), *map(str, words), "--json"]
    run = subprocess.run(timed, preexec_fn=cap, capture_output=True, check=True)
    return json.loads(run.stdout), int(run.stderr.split()[-1]) / 1024


def noisy_copy(rows: Any, copy: int) -> Any:
    noise = np.random.default_rng(copy).standard_normal(rows.shape, np.float32)
    return rows + NOISE * rows[:10_000].std(axis=0) * noise if copy else rows


def documents(jobs: list[str], times: int, folder: Path) -> None:
    print("| data | rows x columns | nonzeros | k | swapmeans | scikit-learn | peak memory |\n" + "|---" * 7 + "|")
    for file, _, k in (job.rpartition(":") for job in jobs):
        counts = sparse.vstack([sparse.load_npz(file)] * times, format="csr")
        if times > 1:
            counts.data = np.random.default_rng(0).binomial(counts.data.astype(np.int64), KEPT_WORDS)
            counts.eliminate_zeros()
        rows = TfidfTransformer().fit_transform(counts)
        ours, model = least_time(partial(swapmeans.KMeans(int(k), random_state=0).fit, rows))
        theirs, peer = least_time(partial(cluster.KMeans(int(k), random_state=0).fit, rows))
        sparse.save_npz(folder / "rows.npz", rows)
        size, gap = f"{rows.shape[0]:,} x {rows.shape[1]:,} | {rows.nnz:,}", peer.inertia_ / model.inertia_ - 1
        peak = command("fit", folder / "rows.npz", "-k", k)[1]
        print(f"| {Path(file).stem} | {size} | {k} | {ours:.2g} s | {theirs:.2g} s, {gap:+.2%} | {peak:.0f} MB |")


def feed(kind: Any, k: int, rows: Any) -> Any:
    model = kind(k, random_state=0)
    for start in range(0, len(rows), BATCH_ROWS):
        model.partial_fit(rows[start : start + BATCH_ROWS])
    return model.cluster_centers_


def streams(times: int) -> None:
    print("| data | rows x columns | k | swapmeans | scikit-learn |\n" + "|---" * 5 + "|")
    for name, k in [("cities", 100), ("patch64", 256)]:
        once = np.load(path_of(name))
        # The copies of a row follow each other, so that the order is as uneven as the file's.
        rows = np.stack([noisy_copy(once, copy) for copy in range(times)], axis=1).reshape(-1, once.shape[1])
        whole = swapmeans.KMeans(k, random_state=0).fit(rows).inertia_
        runs = [least_time(partial(feed, package.MiniBatchKMeans, k, rows)) for package in (swapmeans, cluster)]
        cells = (f"{seconds:.2g} s, {true_cost(rows, centers, 2) / whole - 1:+.1%} |" for seconds, centers in runs)
        print(f"| {name} | {len(rows):,} x {rows.shape[1]} | {k} |", *cells)


def small_heap(times: int, folder: Path) -> None:
    floats, descriptors = np.load(path_of("multi384")), np.load(path_of("sift128"))
    (folder / "parts").mkdir()
    for name, rows, dtype in [
        ("float16", floats, np.float16),
        ("bytes", descriptors, np.uint8),
        ("float32", floats, np.float32),
    ]:
        file = np.lib.format.open_memmap(folder / f"{name}.npy", "w+", dtype, (times * len(rows), rows.shape[1]))
        for copy, part in enumerate(np.split(file, times)):
            part[:] = noisy_copy(rows, copy).clip(rows.min(), rows.max())
    for at, part in enumerate(np.array_split(np.load(folder / "float32.npy", "r"), 16 * times)):
        lists = pa.FixedSizeListArray.from_arrays(part.ravel(), part.shape[1])
        pq.write_table(pa.table({"embedding": lists}), folder / "parts" / f"part-{at:05}.parquet")
    print("| input | rows x columns | no cap | a heap of 200 MB |\n" + "|---" * 4 + "|")
    for name, *flags in [["float16.npy"], ["bytes.npy"], ["float32.npy", "--metric", "cosine"], ["parts"]]:
        words = ["fit", folder / name, "-k", 64, "--labels", folder / "labels.npy", *flags]
        free, capped = command(*words)[0], command(*words, heap=HEAP_BYTES)[0]
        result = f"{capped['seconds']:.2g} s, {capped['cost'] / free['cost'] - 1:+.2%}"
        print(f"| {' '.join([name, *flags])} | {free['n']:,} x {free['d']} | {free['seconds']:.2g} s | {result} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=["sparse", "stream", "memory"])
    parser.add_argument("jobs", nargs="*", metavar="FILE.npz:K")
    parser.add_argument("--times", type=int, default=1)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if args.part == "sparse":
            documents(args.jobs, args.times, Path(folder))
        elif args.part == "stream":
            streams(args.times)
        else:
            small_heap(args.times, Path(folder))


if __name__ == "__main__":
    main()
