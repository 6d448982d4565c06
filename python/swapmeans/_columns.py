"""What the names of columns say. Columns are read by position, so names that point to another order are refused."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import require
from ._notes import warn
from ._tables import names_of

LATITUDES = {"lat", "latitude", "latitud", "breite", "breitengrad"}
LONGITUDES = {"lon", "lng", "long", "longitude", "longitud", "länge", "längengrad"}
AXES = {"x", "y", "z"} | LATITUDES | LONGITUDES
# The last word in the name of an account number, a key, a code or a telephone number.
IDENTIFIERS = {"id", "key", "code", "no", "nr", "number", "zip", "zipcode", "postcode", "phone", "telephone"}
# What pandas calls an index that has become a column.
INDEX = re.compile(r"index|level_0|Unnamed: 0|__index_level_\d+__")
# The rows that show whether a column holds whole numbers, or counts.
SAMPLE_ROWS = 1000


def check_same_order(name: str, columns: list[object], features: Sequence[object]) -> None:
    positions = {feature: position for position, feature in enumerate(features)}
    in_place = all(positions.get(column, position) == position for position, column in enumerate(columns))
    is_crossed = _is_latitude_longitude(columns[::-1]) and _is_latitude_longitude(features)
    is_crossed |= _is_latitude_longitude(columns) and _is_latitude_longitude(features[::-1])
    require(in_place and not is_crossed, f"the columns of {name}", f"{list(features)}", columns)


def check_latitude_first(name: str, columns: list[object]) -> None:
    if len(columns) == 2:
        first, second = _own_words(columns)
        swapped = first & {"x", *LONGITUDES} or second & {"y", *LATITUDES}
        require(not swapped, f"the columns of {name} for metric='geo'", "latitude and then longitude", columns)


def warn_of_degrees(columns: list[object]) -> None:
    if _is_latitude_longitude(columns) or _is_latitude_longitude(columns[::-1]):
        warn(
            f"the columns {columns} of X are taken as a plane, on which degrees are no distances; "
            "give metric='geo' with the latitude first for the globe, or an array for the plane"
        )


def warn_of_identifiers(table: object, rows: NDArray[Any]) -> None:
    """`rows` are the numbers of the `table`."""
    indexes, sample = _stored_indexes(table), rows[:SAMPLE_ROWS]
    found = [
        column
        for at, column in enumerate(names_of(table))
        if isinstance(column, str)
        and (
            column in indexes
            or (_names_identifier(column) and not (sample[:, at] % 1).any())
            or (at == 0 and _counts_rows(column, sample))
        )
    ]
    if found:
        warn(
            f"the columns {found} of X look like ids or row numbers, but count as coordinates; "
            "drop them, or pass an array if they are measurements"
        )


def _words(name: object) -> list[str]:
    """Split at digits, at punctuation and before the capitals of camelCase."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", str(name))
    return re.findall(r"[^\W\d_]+", spaced.lower())


def _own_words(pair: Sequence[object]) -> tuple[set[str], set[str]]:
    """A word that both names have, as pandas' suffix in "lat_x" and "lon_x", tells nothing."""
    first, second = (set(_words(name)) for name in pair)
    return first - second, second - first


def _is_latitude_longitude(columns: Sequence[object]) -> bool:
    if len(columns) != 2:
        return False
    first, second = _own_words(columns)
    return bool(first & LATITUDES and second & LONGITUDES)


def _names_identifier(name: str) -> bool:
    words = _words(name)
    # As in "lines of code" and "calls per phone".
    if not words or {"of", "per"}.intersection(words):
        return False
    return bool(INDEX.fullmatch(name)) or words[0] == "id" or words[-1] in IDENTIFIERS


def _counts_rows(name: str, rows: NDArray[Any]) -> bool:
    """Whether the first column, beside others and called like no axis, counts up by one from 0 or 1."""
    if len(rows) < 3 or rows.shape[1] < 2 or rows[0, 0] not in (0, 1) or AXES.intersection(_words(name)):
        return False
    return np.array_equal(rows[:, 0], rows[0, 0] + np.arange(len(rows)))


def _stored_indexes(table: Any) -> list[object]:
    """The columns of an Arrow table that were the index of a pandas DataFrame."""
    metadata = getattr(table.schema, "pandas_metadata", None) if hasattr(type(table), "schema") else None
    return list((metadata or {}).get("index_columns", []))
