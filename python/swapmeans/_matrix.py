"""`metric="precomputed"`: X holds what each client pays at each site."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from . import _core
from ._arguments import borrowable, require
from ._rows import Rows, numbers
from ._square import stored_values, without_rounding
from ._tables import NUMBER_KINDS, check_mask


def fit_matrix(costs: Rows, weights: NDArray[np.float64] | None, choices: Mapping[str, object]) -> _core.Solution:
    """Of a sparse matrix, only the stored pairs can be used."""
    if not sparse.issparse(costs):
        return _core.fit_matrix(numbers(costs), weights, choices)
    pairs = costs.tocoo()
    clients, sites = (borrowable(ends.astype(np.uintp)) for ends in (pairs.row, pairs.col))
    return _core.fit_pairs(costs.shape, (clients, sites, borrowable(pairs.data.astype(np.float64))), weights, choices)


def unmasked(X: Any) -> Any:
    """A masked cost becomes NaN, as either may pad a triangle."""
    is_masked = isinstance(X, np.ma.MaskedArray) and X.dtype.kind in NUMBER_KINDS and np.ma.is_masked(X)
    return np.where(X.mask, np.nan, X.data) if is_masked else X


def cleaned(costs: Rows) -> Rows:
    """With 0 for the costs that rounding left just below it."""
    stored = stored_values(costs)
    if (values := without_rounding(stored)) is stored:
        return costs
    return sparse.csr_array((values, costs.indices, costs.indptr), costs.shape) if sparse.issparse(costs) else values


def check_costs(costs: Rows, sites: Sequence[int] | NDArray[np.intp], names: Sequence[object]) -> None:
    """`sites` has the number of each column, and `names` is empty or has the name of each site."""
    values = stored_values(costs)
    if not values.size or values.min() >= 0:
        return
    at = int((values >= 0).argmin())
    client, column = (costs.tocoo().row[at], costs.indices[at]) if sparse.issparse(costs) else divmod(at, len(sites))
    cost = "a NaN or masked cost" if np.isnan(values.flat[at]) else f"the cost {values.flat[at]}"
    site = repr(names[sites[column]]) if len(names) else sites[column]
    raise ValueError(
        f"client {client} has {cost} at site {site} (counting from 0); "
        "a cost must be a number of at least 0, or inf for a pair that cannot be used"
    )


def site_numbers(name: str, given: Any) -> NDArray[np.uintp] | None:
    if given is None:
        return None
    check_mask(name, given)
    listed = np.asarray(given)
    is_valid = listed.ndim == 1 and (listed.size == 0 or (listed.dtype.kind in "iu" and listed.min() >= 0))
    require(is_valid, name, "a list of column numbers with metric='precomputed'", given)
    return listed.astype(np.uintp)


def check_site_order(name: str, given: Any, columns: list[str]) -> None:
    """A Series goes by position, which its index must not contradict."""
    index = list(given.keys()) if hasattr(given, "keys") else columns
    if index != columns and set(index) == set(columns):
        raise ValueError(f"the index of {name} holds the columns of X in another order; pass {name}[X.columns]")


def costs_at(costs: Rows, sites: NDArray[np.intp], names: Sequence[object]) -> NDArray[np.float64]:
    """Some columns, in which a pair that cannot be used is infinite."""
    if sparse.issparse(costs):
        pairs = costs[:, sites].tocoo()
        table = np.full(pairs.shape, np.inf)
        table[pairs.row, pairs.col] = pairs.data
    else:
        table = costs[:, sites].astype(np.float64)
    if not table.min() >= 0:
        table = without_rounding(table, stored_values(costs))
        check_costs(table, sites, names)
    return table


def nearest(table: NDArray[np.float64]) -> NDArray[np.int32]:
    """-1 for a client that can use no center."""
    return np.where(np.isfinite(table).any(axis=1), table.argmin(axis=1), -1).astype(np.int32)
