"""The recall of a faiss IVF index on the centers of swapmeans and of SuperKMeans, for a given share of rows scanned."""

from importlib import import_module
from typing import Any

from race import run_estimator, run_peer

# isort: split
import numpy as np
from inputs import path_of

CENTERS, QUERIES, NEIGHBORS, SCANNED_SHARE = 4096, 1000, 10, 0.01


def recall(faiss: Any, rows: Any, centers: Any, queries: Any, truth: Any) -> float:
    """It is interpolated between the two counts of probes that scan just under and just over the share."""
    quantizer = faiss.IndexFlatL2(rows.shape[1])
    quantizer.add(centers)
    index = faiss.IndexIVFFlat(quantizer, rows.shape[1], len(centers))
    index.add(rows)
    sizes = np.array([index.invlists.list_size(center) for center in range(len(centers))])
    shares = sizes[quantizer.search(queries, len(centers))[1]].mean(axis=0).cumsum() / len(rows)
    enough, recalls = int(np.searchsorted(shares, SCANNED_SHARE)) + 1, []
    for index.nprobe in (enough - 1, enough):
        found = index.search(queries, NEIGHBORS)[1]
        recalls.append((found[:, :, None] == truth[:, None, :]).any(axis=2).mean())
    return float(np.interp(SCANNED_SHARE, shares[enough - 2 : enough], recalls))


def main() -> None:
    faiss = import_module("faiss")
    queries, rows = np.split(np.random.default_rng(0).permutation(np.load(path_of("multi384"))), [QUERIES])
    truth = faiss.knn(queries, rows, NEIGHBORS)[1]
    trained = {
        "swapmeans": run_estimator(rows, CENTERS, 0),
        "SuperKMeans": run_peer("SuperKMeans", rows, CENTERS, 0),
    }
    for tool, centers in trained.items():
        print(f"{tool}: {recall(faiss, rows, centers, queries, truth):.3f}")


if __name__ == "__main__":
    main()
