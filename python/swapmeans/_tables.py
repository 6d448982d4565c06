"""Arrays and tables of any library, less what would pass for a number in a plain conversion: masked cells and times."""

import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

NUMBER_KINDS = ("b", "i", "u", "f")
TIMES = (np.datetime64, np.timedelta64, datetime.date, datetime.time, datetime.timedelta)


def is_arrow_or_records(table: object) -> bool:
    """Whether it is an Arrow table or batch, or a structured array. scikit-learn knows the names of only some."""
    if isinstance(table, np.ndarray):
        return table.dtype.names is not None and table.ndim == 1
    # A pandas DataFrame has an attribute for each of its columns, so the type is asked.
    return hasattr(type(table), "column_names") and hasattr(type(table), "columns")


def has_names(table: object) -> bool:
    return hasattr(table, "columns") or is_arrow_or_records(table)


def names_of(table: Any) -> list[object]:
    if is_arrow_or_records(table):
        return list(table.dtype.names or () if isinstance(table, np.ndarray) else table.column_names)
    return list(getattr(table, "columns", []))


def is_flat(given: Any) -> bool:
    """Whether it is one dense run of values, and no rows."""
    if isinstance(given, list | tuple):
        return len(given) > 0 and np.ndim(given[0]) == 0
    return not (sparse.issparse(given) or has_names(given)) and np.asarray(given).ndim == 1


def readable(name: str, given: Any) -> Any:
    """`given` in a form that scikit-learn's `check_array` converts faithfully."""
    if is_arrow_or_records(given):
        names = names_of(given)
        columns = [given[str(field)] for field in names] if isinstance(given, np.ndarray) else given.columns
        stacked = np.empty((len(given), len(names)))
        for at, column in enumerate(columns):
            stacked[:, at] = _floats(name, names[at], column)
        return stacked
    if isinstance(given, np.ndarray):
        check_mask(name, given)
        _check_times(name, given)
        return _in_native_order(given)
    if isinstance(given, list | tuple):
        return _of_list(name, given)
    if hasattr(type(given), "iloc") and given.ndim == 2:
        return _of_pandas(name, given)
    if hasattr(type(given), "get_columns"):
        return _of_polars(name, given)
    if not sparse.issparse(given) and getattr(getattr(given, "dtype", None), "kind", None) not in NUMBER_KINDS:
        _check_times(name, np.asarray(given))
    return given


def check_mask(name: str, given: object) -> None:
    if np.ma.is_masked(given):
        place = np.argwhere(np.atleast_1d(np.ma.getmaskarray(np.ma.asarray(given))))[0].tolist()
        raise ValueError(f"{name}{place} is masked, and so a missing value; drop such rows, or fill them")


def check_finite(name: str, rows: NDArray[Any], table: object) -> None:
    """`rows` are the numbers of the `table`. The core makes this check too, but knows no names of columns."""
    if not rows.size or (np.isfinite(rows.min()) and np.isfinite(rows.max())):
        return
    row, column = np.unravel_index(np.isfinite(rows).argmin(), rows.shape)
    raise ValueError(f"{name}: row {row} (counting from 0) of column {names_of(table)[column]!r} is NaN or infinite")


def _check_times(what: str, values: NDArray[Any]) -> None:
    kinds = set(map(type, values.flat)) if values.dtype == object else {values.dtype.type}
    if any(issubclass(kind, TIMES) for kind in kinds):
        raise ValueError(
            f"{what} holds dates, times or durations, which are no numbers; "
            "leave them out, or convert them to a unit such as days or seconds"
        )


def _floats(name: str, label: object, column: Any) -> NDArray[np.float64]:
    """One column of the table `name`, which an error calls by its `label`."""
    check_mask(f"{name}[{label!r}]", column)
    what, values = f"column {label!r} of {name}", np.asarray(column)
    _check_times(what, values)
    if values.ndim != 1 or values.dtype.kind in "cV":
        raise ValueError(f"{what} must hold one real number in each row")
    try:
        return values.astype(np.float64, copy=False)
    except (TypeError, ValueError) as cause:
        raise ValueError(f"{what} must hold numbers: {cause}") from None


def _in_native_order(values: NDArray[Any]) -> NDArray[Any]:
    """pandas cannot work on columns in the other byte order, and an array in it would lose its precision."""
    return values if values.dtype.isnative else values.astype(values.dtype.newbyteorder("="))


def _of_list(name: str, items: list[Any] | tuple[Any, ...]) -> Any:
    if any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, items))):
        for at, item in enumerate(items):
            check_mask(f"{name}[{at}]", item)
    try:
        values = np.asarray(items)
    except ValueError:
        # The caller reports rows of unequal length.
        return items
    _check_times(name, values)
    return values.astype(np.float64, copy=False) if values.dtype.kind in NUMBER_KINDS else items


def _of_pandas(name: str, frame: Any) -> Any:
    types = list(frame.dtypes)
    for at, dtype in enumerate(types):
        if dtype.kind not in NUMBER_KINDS:
            _floats(name, frame.columns[at], frame.iloc[:, at])
    if all(getattr(dtype, "isnative", True) for dtype in types):
        return frame
    native = type(frame)({at: _in_native_order(frame.iloc[:, at].to_numpy()) for at in range(len(types))})
    return native.set_axis(frame.columns, axis=1)


def _of_polars(name: str, frame: Any) -> Any:
    for at, dtype in enumerate(frame.dtypes):
        if not dtype.is_numeric():
            _floats(name, frame.columns[at], frame.to_series(at))
    return frame
