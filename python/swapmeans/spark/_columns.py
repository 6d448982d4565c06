"""The input columns, checked against the schema and cast to floats."""

from pyspark.ml.linalg import VectorUDT
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql
from pyspark.sql.types import ArrayType, FloatType, NumericType


def features_of(dataset: DataFrame, name: str) -> list[Column]:
    """Each row's size and indices if it is sparse, and its values as floats, which are null where the row is."""
    column, kind = dataset[name], dataset.select(name).schema[0].dataType
    # Spark takes several times as long to send null lists to Python as empty ones.
    no_indices = sql.array().cast("array<int>")
    if isinstance(kind, VectorUDT):
        vector = sql.unwrap_udt(column)
        return [vector["size"], sql.coalesce(vector["indices"], no_indices), vector["values"]]
    if isinstance(kind, ArrayType) and isinstance(kind.elementType, NumericType):
        values = column if isinstance(kind.elementType, FloatType) else column.cast("array<double>")
        return [sql.lit(None).cast("int"), no_indices, values]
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
