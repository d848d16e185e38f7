"""A folder of shards in the real readers, and the manual's manifest against Kubernetes' schema."""

import re
from pathlib import Path

import duckdb
import kubernetes_validate
import pandas as pd
import polars as pl
import pytest
import yaml

MANUAL = Path(__file__).resolve().parent.parent / "docs" / "cluster.md"


def test_a_folder_of_shards_is_one_table(finetti):
    finetti("init", "tradeoff")
    study = ["tradeoff.toml", "--set", "horizon=5", "--set", "sweep.surplus=[20,30]"]
    for shard in ["0/3", "1/3", "2/3"]:
        finetti("optimize", *study, "--shard", shard)
    finetti("merge", *study)
    want = sorted(pd.read_parquet("tradeoff.parquet")["dividends_mean"])
    assert len(want) == 8
    for table in [
        pd.read_parquet("tradeoff.shards"),
        pl.read_parquet("tradeoff.shards"),
        duckdb.read_parquet("tradeoff.shards").df(),
    ]:
        assert sorted(table["dividends_mean"]) == want


def test_the_manifest_fits_the_published_schema():
    manifest = yaml.safe_load(re.search(r"```yaml\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1])
    kubernetes_validate.validate(manifest, "1.33", strict=True)
    manifest["spec"]["backoffLimitPerIndx"] = manifest["spec"].pop("backoffLimitPerIndex")
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(manifest, "1.33", strict=True)
