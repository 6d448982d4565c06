"""Tables of every library, masks and times."""

import datetime
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import sklearn.cluster

from swapmeans import FacilityLocation, KMeans, KMedian, KMedoids, MiniBatchKMeans, fit_graph

TABLES = {
    "pandas": pd.DataFrame,
    "polars": lambda columns: pytest.importorskip("polars").DataFrame(columns),
    "arrow": pa.table,
    "batch": pa.record_batch,
    "structured": lambda columns: np.rec.fromarrays(list(columns.values()), names=list(columns)),
}
ROWS, COLUMN = np.array([[3.0, 1], [5, 1], [40, 2]]), np.array([1.0, 2, 3])
COSTS, ROAD = np.array([[1.0, 5, 9], [4, 2, 7], [8, 6, 3]]), nx.path_graph(3)

# Each passes an array that is otherwise valid through a function.
CALLS = {
    "X": lambda spoil: KMeans(2).fit(spoil(ROWS)),
    "X of medoids": lambda spoil: KMedoids(2).fit_predict(spoil(ROWS)),
    "X of a batch": lambda spoil: MiniBatchKMeans(2).fit(ROWS).partial_fit(spoil(ROWS)),
    "X of predict": lambda spoil: KMeans(2).fit(ROWS).predict(spoil(ROWS)),
    "X of transform": lambda spoil: KMedian(2).fit(ROWS).transform(spoil(ROWS)),
    "X of score": lambda spoil: KMeans(2).fit(ROWS).score(spoil(ROWS)),
    "a list of rows": lambda spoil: KMeans(2).fit(list(spoil(ROWS))),
    "weights": lambda spoil: KMeans(2).fit(ROWS, sample_weight=spoil(COLUMN)),
    "weights of score": lambda spoil: KMeans(2).fit(ROWS).score(ROWS, sample_weight=spoil(COLUMN)),
    "weights of a batch": lambda spoil: MiniBatchKMeans(2).partial_fit(ROWS, sample_weight=spoil(COLUMN)),
    "demand": lambda spoil: KMeans(2, size_max=9).fit(ROWS, demand=spoil(COLUMN)),
    "init": lambda spoil: KMeans(3, init=spoil(ROWS)).fit(ROWS),
    "an init function": lambda spoil: KMeans(3, init=lambda *_, **__: spoil(ROWS)).fit(ROWS),
    "sites": lambda spoil: KMedian(2, sites=spoil(ROWS)).fit(ROWS),
    "fixed_centers": lambda spoil: KMedian(3, fixed_centers=spoil(ROWS)).fit(ROWS),
    "capacities": lambda spoil: KMedian(2, sites=ROWS, site_capacities=spoil(COLUMN)).fit(ROWS),
    "prices": lambda spoil: FacilityLocation(spoil(COLUMN), sites=ROWS).fit(ROWS),
    "a matrix": lambda spoil: KMedoids(2, metric="precomputed").fit(spoil(COSTS)),
    "a matrix of predict": lambda spoil: KMedoids(3, metric="precomputed").fit(COSTS).predict(spoil(COSTS)),
    "condensed distances": lambda spoil: KMedoids(2, metric="precomputed").fit(spoil(np.arange(1.0, 7))),
    "columns": lambda spoil: FacilityLocation(metric="precomputed", sites=spoil(np.arange(3))).fit(COSTS),
    "weights on a graph": lambda spoil: fit_graph(ROAD, 1, sample_weight=spoil(COLUMN)),
    "demand on a graph": lambda spoil: fit_graph(ROAD, 1, size_max=9, demand=spoil(COLUMN)),
    "prices on a graph": lambda spoil: fit_graph(ROAD, opening_cost=spoil(COLUMN)),
    "vertices": lambda spoil: fit_graph(nx.to_scipy_sparse_array(ROAD), 1, sites=spoil(np.arange(3))),
    "edges": lambda spoil: fit_graph(nx.Graph([(0, 1, {"weight": spoil(COLUMN)[1]})]), 1),
}


@pytest.fixture(params=TABLES)
def table(request):
    return TABLES[request.param]


@pytest.mark.parametrize("call", CALLS)
def test_a_masked_cell_is_a_missing_value(call):
    CALLS[call](lambda values: np.ma.array(values, mask=False))
    with pytest.raises(ValueError, match="masked"):
        CALLS[call](lambda values: np.ma.array(values, mask=np.arange(values.size) == 1))


@pytest.mark.parametrize("unit", ["datetime64[ns]", "timedelta64[ns]", "timedelta64[m]"])
@pytest.mark.parametrize("call", CALLS)
def test_times_are_no_numbers(call, unit):
    with pytest.raises(ValueError, match=r"dates, times or durations|column numbers|no vertex|must be a number"):
        CALLS[call](lambda values: values.astype(np.int64).astype(unit))


def test_a_masked_field_is_named():
    records = np.ma.array([(1.0, 2.0), (3.0, -1.0)], dtype=[("age", "f8"), ("pay", "f8")], mask=[(0, 0), (0, 1)])
    with pytest.raises(ValueError, match=r"X\['pay'\]\[1\] is masked"):
        KMeans(1).fit(records)


@pytest.mark.parametrize(
    "value",
    [
        datetime.date(2021, 3, 4),
        datetime.datetime(2021, 3, 4, 5),
        datetime.datetime(2021, 3, 4, 5, tzinfo=datetime.UTC),
        datetime.time(5, 6),
        datetime.timedelta(hours=5),
    ],
    ids=str,
)
def test_a_column_of_times_is_named(table, value):
    for columns in ({"age": [30.0, 40.0], "seen": [value] * 2}, {"seen": [value] * 2}):
        with pytest.raises(ValueError, match="column 'seen' of X holds dates, times or durations"):
            KMeans(1).fit(table(columns))


def test_times_in_other_wrappings_are_refused():
    days = pd.date_range("2021-03-04", periods=2)
    for column in (pd.Categorical(days), days.to_period(), days.astype("timestamp[ns][pyarrow]")):
        with pytest.raises(ValueError, match="column 'seen' of X"):
            KMeans(1).fit(pd.DataFrame({"seen": column}))
    for weights in (pd.Series(days), days - days[0], pa.array(days), np.timedelta64(3, "ns"), list(days)):
        with pytest.raises(ValueError, match="sample_weight holds dates"):
            KMeans(1).fit(np.eye(2), sample_weight=weights)
    with pytest.raises(ValueError, match="X holds dates"):
        KMeans(1).fit([[1.5, np.datetime64(5, "ns")]])


def test_a_bad_column_is_named(table):
    good, gap = table({"age": [30.0, 40.0], "pay": [1.0, 2.0]}), table({"age": [30.0, 40.0], "pay": [1.0, np.nan]})
    for call in (KMeans(1).fit, KMeans(1).fit(good).predict, MiniBatchKMeans(1).fit(good).partial_fit):
        with pytest.raises(ValueError, match=r"X: row 1 .* of column 'pay' is NaN"):
            call(gap)
    with pytest.raises(ValueError, match=r"sites: row 1 .* of column 'pay' is NaN"):
        KMeans(1, sites=gap).fit(good)
    with pytest.raises(ValueError, match=r"client 1 has a NaN or masked cost at site 'pay'"):
        KMedoids(1, metric="precomputed").fit(gap)
    with pytest.raises(ValueError, match=r"column 'town' of X must hold numbers.*Graz"):
        KMeans(1).fit(table({"age": [30.0, 40.0], "town": ["Graz", "Linz"]}))


def test_a_table_keeps_its_names(table):
    columns = {"age": [30, 32, 70], "pay": [1.0, 1.0, 9.0]}
    model, crossed = KMeans(2).fit(table(columns)), table(dict(reversed(columns.items())))
    assert (model.inertia_, model.score(table(columns)), list(model.feature_names_in_)) == (2, -2, ["age", "pay"])
    with pytest.raises(ValueError, match="feature names"):
        model.predict(crossed)
    with pytest.raises(ValueError, match="the columns of init"):
        KMeans(3, init=crossed).fit(table(columns))


@pytest.mark.parametrize(("north", "east"), [("lat", "lon"), ("YCoord", "XCoord"), ("Breite", "Länge")])
def test_a_longitude_first_is_refused_in_any_table(table, north, east):
    right, wrong = table({north: [10.0, 12.0], east: [40.0, 40.0]}), table({east: [40.0, 40.0], north: [10.0, 12.0]})
    on_globe = KMedoids(1, metric="geo")
    assert on_globe.fit(right).inertia_ == pytest.approx(222.39, abs=0.01)
    for call in (
        on_globe.fit(np.eye(2)).predict,
        on_globe.fit,
        lambda of: KMeans(1, metric="geo", sites=of).fit(right),
    ):
        with pytest.raises(ValueError, match="the columns of"):
            call(wrong)


def test_sites_with_crossed_axes_are_refused_under_other_names():
    towns = pd.DataFrame({"lon": [40.0], "lat": [10.0]})
    with pytest.raises(ValueError, match="the columns of sites"):
        KMeans(1, standardize=True, sites=pd.DataFrame({"Latitude": [10.0], "Longitude": [40.0]})).fit(towns)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"lng": [5.5, 7, 9], "lat": [50.0, 51, 55]}, "metric='geo'"),
        ({"age": [30, 40, 70], "AccountNo": [7001, 1002, 9003]}, r"\['AccountNo'\] of X look like ids"),
        ({"age": [30, 40, 70], "user_id": [7, 1, 9]}, r"\['user_id'\] of X look like ids"),
        ({"stop": [1, 2, 3], "age": [30, 40, 70]}, r"\['stop'\] of X look like ids"),
    ],
)
def test_a_doubtful_column_gets_a_warning_and_the_answer_of_scikit_learn(table, columns, words):
    with pytest.warns(UserWarning, match=words) as caught:
        model = KMeans(1).fit(table(columns))
    assert caught[0].filename == __file__
    assert model.inertia_ == pytest.approx(sklearn.cluster.KMeans(1).fit(pd.DataFrame(columns)).inertia_)


def test_a_pandas_index_in_an_arrow_table_is_pointed_out():
    frame = pd.DataFrame({"age": [30, 40, 70]}, pd.Index([500, 100, 900], name="shop"))
    with pytest.warns(UserWarning, match=r"\['shop'\] of X look like ids"):
        KMeans(1).fit(pa.Table.from_pandas(frame))


@pytest.mark.parametrize(
    ("columns", "choices"),
    [
        ({"lat": [50.0, 51, 55], "lon": [5.5, 7, 9]}, {"metric": "geo"}),
        ({"lat": [50.0, 51, 55], "lon": [5.5, 7, 9]}, {"standardize": True}),
        ({"lat": [50.0, 51, 55], "lon": [5.5, 7, 9], "depth": [3, 1, 2]}, {}),
        ({"x": [0, 1, 2], "y": [1, 2, 3]}, {}),
        ({"number of rooms": [2, 5, 3], "NO": [0.4, 0.1, 0.2], "price index": [99, 104, 101]}, {}),
        ({"lines_of_code": [1, 2, 3]}, {}),
    ],
)
def test_measurements_get_no_warning(table, columns, choices):
    rows = table(columns)
    with warnings.catch_warnings(action="error", category=UserWarning):
        KMeans(1, **choices).fit(rows).predict(rows)


def test_a_model_is_no_list_of_centers():
    with pytest.raises(ValueError, match="its cluster_centers_, and give this one the same metric"):
        KMeans(2, init=KMedian(2, metric="cosine").fit(ROWS)).fit(ROWS)
