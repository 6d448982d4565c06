"""swapmeans.spark on a real Spark: with two executor processes, or the Connect server in SWAPMEANS_SPARK_REMOTE."""

import inspect
import json
import os
import pickle
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyspark.ml.clustering
import pytest
import truth
from pyspark import TaskContext
from pyspark.errors import PythonException
from pyspark.ml import Pipeline, PipelineModel
from pyspark.ml.evaluation import ClusteringEvaluator
from pyspark.ml.feature import VectorAssembler
from pyspark.ml.linalg import Vectors
from pyspark.sql import SparkSession
from pyspark.sql import functions as sql
from scipy import sparse

import swapmeans
from swapmeans.spark import KMeans, KMeansModel, _blocks, _summarize

STORED = Path(__file__).parent / "stored"
REMOTE = os.environ.get("SWAPMEANS_SPARK_REMOTE")
classic = pytest.mark.skipif(REMOTE is not None, reason="it needs the JVM")


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    if REMOTE:
        session = SparkSession.builder.remote(REMOTE).getOrCreate()
        yield session
        session.stop()
        return
    # A local cluster keeps its executors' files under SPARK_HOME, so it gets a home of its own.
    home = tmp_path_factory.mktemp("spark")
    for part in ("bin", "jars", "python"):
        (home / part).symlink_to(Path(pyspark.__file__).parent / part)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_HOME", str(home))
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        settings = {
            "spark.master": "local-cluster[2,1,1024]",
            "spark.driver.host": "127.0.0.1",
            "spark.ui.enabled": "false",
            "spark.ui.showConsoleProgress": "false",
            "spark.master.rest.enabled": "false",
            "spark.sql.shuffle.partitions": "2",
            "spark.sql.warehouse.dir": str(home / "warehouse"),
            "spark.task.maxFailures": "2",
            "spark.locality.wait": "0",
            "spark.sql.execution.arrow.pyspark.enabled": "true",
        }
        session = SparkSession.builder.config(map=settings).getOrCreate()
        yield session
        session.stop()


def frame(spark, points, **columns):
    return spark.createDataFrame(pd.DataFrame({"features": list(points), **columns}))


def centers_of(model):
    return np.array(model.clusterCenters())


@pytest.mark.parametrize("measure", ["euclidean", "cosine"])
def test_cost_sizes_and_labels_are_true_and_near_one_machine(spark, measure):
    points, weights = truth.blobs(60_000, 3, groups=30), np.random.default_rng(1).integers(0, 4, 60_000)
    data = frame(spark, points, w=weights, row=np.arange(len(points))).repartition(2)
    model = KMeans(k=40, weightCol="w", distanceMeasure=measure).fit(data)

    table = truth.distances(points, centers_of(model), measure)
    cost = weights @ table.min(axis=1) ** 2
    assert model.summary.trainingCost == pytest.approx(cost / 2 if measure == "cosine" else cost, rel=1e-9)
    assert model.summary.clusterSizes == np.bincount(table.argmin(axis=1)).tolist()
    labels = model.transform(data).toPandas().sort_values("row")["prediction"].to_numpy()
    assert np.array_equal(labels, table.argmin(axis=1))
    assert model.predict(Vectors.dense(points[5])) == labels[5]
    with pytest.raises(ValueError, match="is masked"):
        model.predict(np.ma.array(points[5], mask=True))
    alone = swapmeans.KMeans(40, metric=measure, random_state=0).fit(points, sample_weight=weights)
    assert cost < 1.01 * alone.inertia_


@classic
def test_empty_skewed_and_weightless_partitions_in_a_tree(spark):
    points, row = truth.blobs(40_000).astype(np.float32), np.arange(40_000)
    # Of 10 partitions one has nearly all rows, one has a single row, one has no weight, and six have nothing.
    part, weights = np.select([row == 0, row < 50, row < 90], [9, 4, 8], 1), 1.0 * ((row < 1) | (row >= 50))
    data = frame(spark, points, w=weights, part=part)
    keyed = data.rdd.keyBy(lambda row: row.part).partitionBy(10, lambda part: part)
    model = KMeans(k=6, weightCol="w").fit(spark.createDataFrame(keyed.values(), data.schema))

    means = [np.average(points[group::6].astype(float), axis=0, weights=weights[group::6]) for group in range(6)]
    assert truth.distances(means, centers_of(model)).min(axis=1).max() < 1e-9
    assert sum(model.summary.clusterSizes) == 40_000
    assert not spark.sparkContext._jsc.getPersistentRDDs()


def test_a_retried_task_changes_nothing(spark, tmp_path):
    def fail_midway_once(batches):
        task = TaskContext.get()
        for batch in batches:
            yield batch
            if task.partitionId() == 1 and task.attemptNumber() == 0:
                (tmp_path / f"failed-{task.stageId()}").touch()
                raise OSError("lost disk")

    data = spark.range(0, 50_000, 1, 2).select(sql.array(sql.randn(1), sql.randn(2)).alias("features"))
    # With nothing kept, every pass reads the input and so meets the failure.
    estimator = KMeans(k=5, maxIter=1, tol=0.0, intermediateStorageLevel="NONE")
    calm, retried = estimator.fit(data), estimator.fit(data.mapInArrow(fail_midway_once, data.schema))
    assert len(list(tmp_path.glob("failed-*"))) == 4
    assert np.array_equal(centers_of(retried), centers_of(calm))
    assert (retried.summary.trainingCost, retried.summary.numIter) == (calm.summary.trainingCost, 1)
    assert sum(retried.summary.clusterSizes) == 50_000


@classic
def test_a_pipeline_saves_loads_and_evaluates(spark, tmp_path):
    points = truth.blobs()
    data = spark.createDataFrame(pd.DataFrame({"x": points[:, 0], "y": points[:, 1]})).coalesce(1)
    estimator = KMeans().setK(6).setSeed(-4).setFeaturesCol("xy").setPredictionCol("group")
    Pipeline(stages=[VectorAssembler(inputCols=["x", "y"], outputCol="xy"), estimator]).save(str(tmp_path / "plan"))
    fitted = Pipeline.load(str(tmp_path / "plan")).fit(data)
    fitted.write().overwrite().save(str(tmp_path / "plan"))
    loaded = PipelineModel.load(str(tmp_path / "plan"))

    model = loaded.stages[1]
    assert (model.uid, model.getK(), model.getSeed(), model.hasSummary) == (estimator.uid, 6, -4, False)
    assert np.array_equal(centers_of(model), centers_of(fitted.stages[1]))
    assert ClusteringEvaluator(featuresCol="xy", predictionCol="group").evaluate(loaded.transform(data)) > 0.9


def test_a_model_saves_over_another_and_pickles(spark, tmp_path):
    data, path = frame(spark, truth.blobs()).repartition(10), str(tmp_path / "model")
    KMeans(k=2).fit(data).save(path)
    model = KMeans(k=6, seed=3).fit(data)
    with pytest.raises(Exception, match="already exists"):
        model.save(path)
    model.write().overwrite().save(path)
    assert model.copy().summary is model.summary
    for copy in (KMeansModel.load(path), pickle.loads(pickle.dumps(model))):
        assert (copy.uid, copy.getSeed(), copy.hasSummary) == (model.uid, 3, False)
        assert np.array_equal(centers_of(copy), centers_of(model))
        assert copy.transform(data).groupBy("prediction").count().count() == 6


@pytest.mark.parametrize("measure", ["euclidean", "cosine"])
def test_sparse_vectors_stay_sparse(spark, measure):
    # As dense rows they would take 42 GB.
    rng, rows, width = np.random.default_rng(0), 20_000, 1 << 18
    columns = np.arange(rows)[:, None] % 4 * 1000 + np.arange(0, 50, 10) + rng.integers(0, 3, (rows, 5))
    values = rng.random((rows, 5)) + 1
    vectors = [(Vectors.sparse(width, *row),) for row in zip(columns.tolist(), values.tolist(), strict=True)]
    model = KMeans(k=4, distanceMeasure=measure).fit(spark.createDataFrame(vectors, ["features"]).repartition(2))
    matrix = sparse.csr_array((values.ravel(), columns.ravel(), np.arange(0, 5 * rows + 1, 5)), shape=(rows, width))
    alone = swapmeans.KMeans(4, metric=measure, random_state=0).fit(matrix)
    assert model.summary.trainingCost == pytest.approx(alone.inertia_ / (2 if measure == "cosine" else 1), rel=1e-6)
    assert [row["count"] for row in model.summary.cluster.groupBy("prediction").count().collect()] == [5000] * 4


@classic
@pytest.mark.skipif("SWAPMEANS_SLOW" not in os.environ, reason="it takes over a minute")
def test_wide_rows_and_many_centers_stay_within_memory(spark):
    """The executors have 1 GiB each, and the driver takes results of at most that."""
    features = sql.transform(sql.sequence(sql.lit(1), sql.lit(768)), lambda at: sql.hash(at, "id") / 2.0**31)
    data = spark.range(0, 72_000, 1, 4).select(features.alias("features"))
    model = KMeans(k=4096, effort=0, maxIter=0).fit(data)
    assert (centers_of(model).shape, sum(model.summary.clusterSizes)) == ((4096, 768), 72_000)


def test_a_summary_of_sparse_rows_is_bounded(monkeypatch):
    monkeypatch.setattr(_summarize, "summary_rows", lambda k, dim: 4)
    rows = sparse.csr_array(sparse.random(400, 5000, 0.02, random_state=0))
    summary = _summarize.merge_summaries([_blocks.Block(rows, np.ones(400))], 2)
    assert (np.diff(summary.points.indptr).max(), summary.weights.sum()) == (512, 400)


def test_format_1_opens_and_a_later_one_is_refused(spark, tmp_path):
    """The folder holds a model with the centers (1, 2) and (10, 20). Never write it again."""
    model = KMeansModel.load(str(STORED / "spark-format-1"))
    assert (centers_of(model).tolist(), model.getPredictionCol()) == ([[1.0, 2.0], [10.0, 20.0]], "group")
    with pytest.raises(ValueError, match=r"holds a swapmeans\.spark\.KMeansModel, not a swapmeans\.spark\.KMeans$"):
        KMeans.load(str(STORED / "spark-format-1"))
    metadata = next(shutil.copytree(STORED / "spark-format-1", tmp_path / "later").glob("metadata/part-*"))
    metadata.write_text(json.dumps({**json.loads(metadata.read_text()), "swapmeans_format": 99}))
    with pytest.raises(ValueError, match="saved in format 99"):
        KMeansModel.load(str(tmp_path / "later"))


def test_null_rows_fail_a_fit_and_get_a_null_label(spark):
    rows = [(Vectors.dense(9, 9),), (None,), (Vectors.sparse(2, {1: 1.0}),), (Vectors.dense(9, 9),)]
    data = spark.createDataFrame(rows, ["features"])
    with pytest.raises(ValueError, match=r"^some features are null"):
        KMeans().fit(data)
    with pytest.warns(UserWarning, match="only 2 centers"):
        model = KMeans(k=3).fit(data.dropna())
    found = [row.prediction for row in model.transform(data).collect()]
    assert [None if label is None else centers_of(model)[label].tolist() for label in found] == [
        [9, 9],
        None,
        [0, 1],
        [9, 9],
    ]
    with pytest.raises(PythonException, match="have 3 values, but the centers have 2"):
        model.transform(frame(spark, np.eye(3))).collect()


@pytest.mark.parametrize(
    ("features", "weights", "words"),
    [
        ([], [], "there are no rows"),
        ([[1.0], [None]], [1.0, 1.0], "some features hold a null, NaN or infinite value"),
        ([[1.0], [1.0, 2.0]], [1.0, 1.0], "the features must have one length"),
        ([[], []], [1.0, 1.0], "some features are empty"),
        ([[1.0], [2.0]], [1.0, None], "some weights are null"),
        ([[1.0], [2.0]], [0.0, 0.0], "every weight is zero"),
    ],
)
def test_bad_rows_get_a_plain_error(spark, features, weights, words):
    data = spark.createDataFrame(list(zip(features, weights, strict=True)), "features array<double>, w double")
    with pytest.raises(ValueError, match=f"^{words}"):
        KMeans(weightCol="w").fit(data)


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"k": 0}, "k must be at least 1"),
        ({"effort": -1}, "effort must be"),
        ({"maxIter": -1}, "maxIter must be"),
        ({"distanceMeasure": "geo"}, "distanceMeasure must be"),
        ({"intermediateStorageLevel": "TAPE"}, "the name of a StorageLevel"),
        ({"featuresCol": "name"}, "vectors or arrays of numbers, not string"),
        ({"weightCol": "name"}, "must hold numbers, not string"),
        ({"predictionCol": "Name"}, "already exists"),
    ],
)
def test_bad_parameters_are_named(spark, params, words):
    with pytest.raises(ValueError, match=words):
        KMeans(**params).fit(frame(spark, np.eye(2), name=["a", "b"]))


@classic
def test_has_the_parameters_and_methods_of_mllib(spark):
    ours, theirs = KMeans(), pyspark.ml.clustering.KMeans()
    assert [name for name in dir(theirs) if not name.startswith("_") and not hasattr(ours, name)] == []
    defaults = {param.name: value for param, value in ours.extractParamMap().items()}
    assert all(
        defaults[param.name] == value for param, value in theirs.extractParamMap().items() if param.name != "seed"
    )
    written = {name: argument.default for name, argument in inspect.signature(KMeans).parameters.items()}
    assert {**defaults, "seed": None, "weightCol": None} == written
