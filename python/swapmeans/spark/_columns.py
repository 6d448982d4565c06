"""The input columns, checked against the schema and cast to floats."""

from pyspark.ml.functions import vector_to_array
from pyspark.ml.linalg import VectorUDT
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql
from pyspark.sql.types import ArrayType, FloatType, NumericType


def features_of(dataset: DataFrame, name: str) -> Column:
    """Arrays of floats, null where the row is null."""
    column, kind = dataset[name], dataset.select(name).schema[0].dataType
    if isinstance(kind, VectorUDT):
        return sql.when(column.isNotNull(), vector_to_array(column))
    if isinstance(kind, ArrayType) and isinstance(kind.elementType, NumericType):
        return column if isinstance(kind.elementType, FloatType) else column.cast("array<double>")
    raise ValueError(f"column {name!r} must hold pyspark.ml vectors or arrays of numbers, not {kind.simpleString()}")


def weights_of(dataset: DataFrame, name: str | None) -> Column:
    if not name:
        return sql.lit(1.0)
    if not isinstance(kind := dataset.select(name).schema[0].dataType, NumericType):
        raise ValueError(f"column {name!r} must hold numbers, not {kind.simpleString()}")
    return dataset[name].cast("double")


def check_unused(dataset: DataFrame, name: str) -> None:
    # Spark ignores case, so the new column would replace such a one.
    if name.lower() in map(str.lower, dataset.columns):
        raise ValueError(f"column {name!r} already exists; choose another predictionCol")
