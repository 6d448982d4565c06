"""Columns are read by position, so names that point to another order are refused."""

import re
from collections.abc import Sequence

from ._arguments import require

LATITUDES = {"lat", "latitude", "y"}
LONGITUDES = {"lon", "lng", "long", "longitude", "x"}


def names_of(table: object) -> list[object]:
    return list(getattr(table, "columns", []))


def check_same_order(name: str, table: object, features: Sequence[object]) -> None:
    columns, positions = names_of(table), {feature: position for position, feature in enumerate(features)}
    in_place = all(positions.get(column, position) == position for position, column in enumerate(columns))
    require(in_place, f"the columns of {name}", f"{list(features)}", columns)


def check_latitude_first(name: str, table: object) -> None:
    columns = names_of(table)
    if len(columns) == 2:
        first, second = ({word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+", str(of))} for of in columns)
        # A word that both names have, as pandas' suffix in "lat_x" and "lon_x", tells nothing.
        swapped = (first - second) & LONGITUDES or (second - first) & LATITUDES
        require(not swapped, f"the columns of {name} for metric='geo'", "latitude and then longitude", columns)
