"""Compares the time that finetti and pandas take to read a listing of claims in five lines.

Usage: python compare.py FINETTI [ROWS]

Both find each line's monthly counts and its sizes. finetti is timed as a whole process, on a study
that takes next to no time to solve. pandas is timed after it has been imported, and leaves out the other
checks that finetti makes. Where the listing has claim numbers, both see that none repeats.
The script fails if the two disagree on a line's mean count or size.
"""

import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

LINES = ["Motor", "Home", "Liability", "Marine", "Travel"]
RUNS = 7


def listing(rows):
    """Returns made-up claims over ten years, in no order."""
    rng = np.random.default_rng(1)
    days = np.datetime64("2015-01-01") + rng.integers(0, 3653, rows)
    return pd.DataFrame(
        {
            "claim_id": [f"C{i:08d}" for i in rng.permutation(rows)],
            "date": pd.to_datetime(days),
            "line": rng.choice(LINES, rows),
            "amount": rng.lognormal(7.5, 1.2, rows).round(2),
        }
    )


def study(file):
    # With one step of the lattice above every claim, nearly all the time goes to reading.
    text = "[model]\nunit = 1e9\nsurplus = 0\npremium = 1e9\nhorizon = 1\n"
    for line in LINES:
        text += f"""[[model.lines]]
claim_count = {{ file = "{file}", column = "date", per = "month", where = {{ line = "{line}" }} }}
claim_size = {{ file = "{file}", column = "amount", rounding = "down" }}
"""
    return text + '[output]\nmeasures = ["ruin_prob"]\n'


def with_pandas(path):
    claims = pd.read_csv(path, parse_dates=["date"]) if path.suffix == ".csv" else pd.read_parquet(path)
    assert "claim_id" not in claims or claims["claim_id"].is_unique
    means = {}
    for line, rows in claims.groupby("line"):
        counts = rows["date"].dt.to_period("M").value_counts()
        sizes, shares = np.unique(rows["amount"], return_counts=True)
        means[line] = [counts.mean(), np.average(sizes, weights=shares)]
    return [mean for line in LINES for mean in means[line]]


def with_finetti(finetti, path):
    command = [finetti, "sweep", path.with_suffix(".toml"), "-o", "-"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return [float(x.replace(",", "")) for x in re.findall(r"(?:mean count of|; mean) ([\d,.]*\d)", said)]


def timed(work, who):
    """Returns the result, the seconds on the clock and the seconds of processor time."""
    start, before = time.perf_counter(), resource.getrusage(who)
    result = work()
    after = resource.getrusage(who)
    return result, time.perf_counter() - start, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare(finetti, path):
    path.with_suffix(".toml").write_text(study(path.name))
    times = []
    for _ in range(RUNS):
        ours, *our_times = timed(lambda: with_finetti(finetti, path), resource.RUSAGE_CHILDREN)
        theirs, *their_times = timed(lambda: with_pandas(path), resource.RUSAGE_SELF)
        np.testing.assert_allclose(ours, theirs, rtol=1e-5)
        times.append([our_times, their_times])
    for kind, (ours, theirs) in zip(["clock", "processor"], np.median(times, axis=0).T, strict=True):
        print(f"{path.name:18} {kind:10} finetti {ours:.2f} s   pandas {theirs:.2f} s   ratio {ours / theirs:.2f}")


def main():
    claims = listing(int(sys.argv[2]) if len(sys.argv) > 2 else 1_000_000)
    with tempfile.TemporaryDirectory() as folder:
        for name, table in {"numbered": claims, "plain": claims.drop(columns="claim_id")}.items():
            table.to_csv(Path(folder, name + ".csv"), index=False)
            table.to_parquet(Path(folder, name + ".parquet"))
            for suffix in [".csv", ".parquet"]:
                compare(sys.argv[1], Path(folder, name + suffix))


if __name__ == "__main__":
    main()
