"""Runs swapmeans.spark and MLlib on one cached DataFrame, beside swapmeans on one machine.

It fails unless the cost on Spark is within 1% of the single machine's, and both cost and time are below MLlib's.
Every cost is totalled here, by scikit-learn. At the default size MLlib takes several minutes on two cores.
For wide rows: --rows 100000 --dim 768 -k 256 --partitions 8.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyspark.ml.clustering
from numpy.typing import NDArray
from pyspark.ml.functions import array_to_vector
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.functions import col
from sklearn.metrics import pairwise_distances_argmin_min

import swapmeans
import swapmeans.spark

ALONE, OURS, MLLIB = "swapmeans, one machine", "swapmeans.spark", "pyspark.ml"


class Result(NamedTuple):
    cost: float
    seconds: float


def mixture(rows: int, dim: int, groups: int) -> NDArray[np.float64]:
    """Overlapping Gaussians of unequal weight and width."""
    rng = np.random.default_rng(0)
    middles, widths = rng.uniform(0, 8 * groups ** (1 / dim), (groups, dim)), rng.uniform(0.5, 2, (groups, 1))
    group = rng.choice(groups, size=rows, p=rng.dirichlet(np.full(groups, 2.0)))
    return middles[group] + widths[group] * rng.normal(size=(rows, dim))


def start_spark(master: str, memory: str) -> SparkSession:
    os.environ.update(SPARK_LOCAL_IP="127.0.0.1", PYSPARK_PYTHON=sys.executable)
    builder = SparkSession.builder.master(master).config("spark.driver.memory", memory)
    for switch in ("spark.ui.enabled", "spark.ui.showConsoleProgress"):
        builder = builder.config(switch, "false")
    # Each file is then one partition.
    spark = builder.config("spark.sql.files.openCostInBytes", "1g").getOrCreate()
    spark.sparkContext.setLogLevel("ERROR")
    return spark


def cached_frame(spark: SparkSession, points: NDArray[np.float64], partitions: int, folder: str) -> DataFrame:
    for index, part in enumerate(np.array_split(points, partitions)):
        features = pa.FixedSizeListArray.from_arrays(part.ravel(), part.shape[1])
        pq.write_table(pa.table({"values": features}), Path(folder, f"{index}.parquet"))
    frame = spark.read.parquet(folder).select(array_to_vector(col("values")).alias("features")).cache()
    frame.count()
    return frame


def spark_centers(estimator: Any, frame: DataFrame) -> Any:
    return estimator.fit(frame).clusterCenters()


def measure(name: str, points: NDArray[np.float64], fit: Callable[[], Any]) -> Result:
    print(f"running {name}", file=sys.stderr)
    started = time.perf_counter()
    centers = fit()
    seconds = time.perf_counter() - started
    return Result(float(np.square(pairwise_distances_argmin_min(points, np.array(centers))[1]).sum()), seconds)


def report(results: dict[str, Result]) -> bool:
    """Prints the table and the floors, and says whether all are met."""
    print(f"{'method':<24} {'cost':>14} {'over one machine':>17} {'seconds':>9}")
    for name, (cost, seconds) in results.items():
        print(f"{name:<24} {cost:>14.6e} {cost / results[ALONE].cost - 1:>+17.2%} {seconds:>9.1f}")
    floors = {"cost within 1% of one machine": results[OURS].cost <= 1.01 * results[ALONE].cost}
    if MLLIB in results:
        floors["cost below MLlib's"] = results[OURS].cost < results[MLLIB].cost
        floors["time below MLlib's"] = results[OURS].seconds < results[MLLIB].seconds
    for floor, met in floors.items():
        print(f"{'met' if met else 'MISSED'}: {floor}")
    return all(floors.values())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--dim", type=int, default=2)
    parser.add_argument("-k", type=int, default=1000)
    parser.add_argument("--partitions", type=int, default=16)
    parser.add_argument("--master", default="local[*]", help="a master whose executors run on this machine")
    parser.add_argument("--memory", default="6g", help="of the driver's JVM")
    parser.add_argument("--no-mllib", action="store_true")
    args = parser.parse_args()

    points = mixture(args.rows, args.dim, max(1, args.k // 2))
    alone = swapmeans.KMeans(args.k, random_state=0)
    results = {ALONE: measure(ALONE, points, lambda: alone.fit(points).cluster_centers_)}
    estimators: dict[str, Any] = {OURS: swapmeans.spark.KMeans}
    if not args.no_mllib:
        estimators[MLLIB] = pyspark.ml.clustering.KMeans
    with tempfile.TemporaryDirectory() as folder, start_spark(args.master, args.memory) as spark:
        frame = cached_frame(spark, points, args.partitions, folder)
        for name, kind in estimators.items():
            # Neither pays for starting workers or loading classes.
            kind(k=2, maxIter=1).fit(frame.sample(fraction=min(1.0, 1000 / args.rows), seed=0))
            results[name] = measure(name, points, partial(spark_centers, kind(k=args.k, seed=0), frame))
        partitions = frame.rdd.getNumPartitions()
        print(f"{args.rows:,} x {args.dim}, k = {args.k}, {partitions} partitions, Spark {spark.version} {args.master}")
    return int(not report(results))


if __name__ == "__main__":
    sys.exit(main())
