"""Results in the real pandas, pyarrow and DuckDB, and their files as our input."""

import datetime
import decimal
import json
import math
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

STUDY = """
[model]
surplus = 10
premium = 2
discount = 0.9
claim_size = { values = [1, 4], probs = [0.8, 0.2] }
claim_wait = 1
strategy = "counter"
threshold = 12
counter = 2

[[cases]]
name = "Zürich, \\"east\\"\\nand west"

[sweep]
horizon = [1, 30, inf]
h = [1, 2]
"""
COLUMNS = {
    "scenario": "int64",
    "case_name": "string",
    **dict.fromkeys(["surplus", "premium", "horizon", "discount"], "double"),
    **dict.fromkeys(["claim_size", "claim_wait", "strategy"], "string"),
    "threshold": "double",
    "h": "int64",
    "counter": "int64",
    **dict.fromkeys(["ruin_prob", "dividends_mean", "dividends_sd"], "double"),
    "status": "string",
    "error": "string",
}


@pytest.fixture
def results(finetti):
    Path("study.toml").write_text(STUDY, encoding="utf-8")
    for extension in ["parquet", "arrow", "csv"]:
        finetti("sweep", "study.toml", "-o", f"out.{extension}", status=1)  # h = 1 is invalid


def test_types_order_and_metadata(results):
    label = json.loads(Path("out.csv.meta.json").read_text())
    assert [name for name, _ in label["columns"]] == list(COLUMNS)
    for schema in [pq.read_schema("out.parquet"), pa.ipc.open_file("out.arrow").schema]:
        assert [(field.name, str(field.type)) for field in schema] == list(COLUMNS.items())
        assert {key.decode(): value.decode() for key, value in schema.metadata.items()} == label["metadata"]
    assert (label["metadata"]["study"], label["metadata"]["format_version"]) == (STUDY, "1")
    in_sql = duckdb.sql("SELECT decode(value) FROM parquet_kv_metadata('out.parquet') WHERE decode(key) = 'study'")
    assert in_sql.fetchall() == [(STUDY,)]


def test_pandas_reads_the_same_from_each_format(results):
    frame = pd.read_parquet("out.parquet")
    pd.testing.assert_frame_equal(pd.read_feather("out.arrow"), frame, check_exact=True)
    text = {name: "str" for name, kind in COLUMNS.items() if kind == "string"}
    from_csv = pd.read_csv("out.csv", dtype=text)
    pd.testing.assert_frame_equal(from_csv, frame, check_exact=True)
    assert frame.case_name[0] == 'Zürich, "east"\nand west'


def test_duckdb_keeps_nulls_zeros_and_infinity(results):
    query = f"SELECT {', '.join(name for name in COLUMNS if name != 'claim_wait')} FROM {{}}"  # no name is quoted
    rows = duckdb.sql(query.format("'out.parquet'")).fetchall()
    arrow = duckdb.from_arrow(pa.ipc.open_file("out.arrow").read_all()).query("arrow", query.format("arrow"))
    assert rows == duckdb.sql(query.format("'out.csv'")).fetchall() == arrow.fetchall()
    assert duckdb.sql("SELECT horizon, ruin_prob FROM 'out.parquet' WHERE scenario IN (0, 1, 5)").fetchall() == [
        (1, None),
        (1, 0),
        (math.inf, 1),
    ]
    assert duckdb.sql("SELECT count(*) FROM 'out.parquet' WHERE ruin_prob <= 1").fetchall() == [(3,)]


def test_two_studies_concatenate(results, finetti):
    finetti("init", "singer")
    finetti("sweep", "singer.toml")
    both = duckdb.sql("SELECT * FROM read_parquet(['out.parquet', 'singer.parquet'], union_by_name = true)").df()
    tables = pa.concat_tables(map(pq.read_table, ["out.parquet", "singer.parquet"]), promote_options="default")
    frames = pd.concat(map(pd.read_parquet, ["out.parquet", "singer.parquet"]), ignore_index=True)
    for frame in [both, tables.to_pandas(), frames]:
        assert (len(frame), frame.h.dtype, frame.horizon.dtype) == (276, "int64", "float64")
        assert frame.ruin_prob.equals(both.ruin_prob)


def test_their_files_are_our_input(finetti):
    days = [datetime.date(2024, 1, 31), datetime.date(2024, 3, 1), datetime.date(2024, 3, 2)]
    claims = pd.DataFrame({"Day": pd.to_datetime(days), "Loss": [1.5, 2.25, 7.0]})
    claims.to_csv("pandas.csv", index=False)
    claims.to_csv("german.csv", index=False, sep=";", decimal=",", date_format="%d.%m.%Y", encoding="utf-16")
    claims.to_parquet("pandas.parquet")
    exact = pa.table({"Day": days, "Loss": [decimal.Decimal(x) for x in ["1.50", "2.25", "7.00"]]})
    pq.write_table(exact, "pyarrow.parquet")
    duckdb.from_arrow(exact).write_parquet("duckdb.parquet")
    pd.DataFrame({"surplus": [3, 4], "premium": [1.0, None]}).to_parquet("book.parquet")
    answers = set()
    for name in ["pandas.csv", "german.csv", "pandas.parquet", "pyarrow.parquet", "duckdb.parquet"]:
        Path("study.toml").write_text(f"""scenarios = "book.parquet"
            [model]
            premium = 2
            horizon = 1
            claim_count = {{ file = "{name}", column = "day", per = "month" }}
            claim_size = {{ file = "{name}", column = "loss", rounding = "up" }}""")
        finetti("sweep", "study.toml", "--force")
        answers.add(tuple(pd.read_parquet("study.parquet").ruin_prob))
    # A month has 0, 1 or 2 claims, of 2, 3 or 7 once rounded up; the surplus meets them at 4 or 6.
    assert list(answers) == [pytest.approx(((1 / 3 + 8 / 9) / 3, (1 / 3 + 5 / 9) / 3), rel=1e-14)]
