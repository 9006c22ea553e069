import re
from pathlib import Path

from tests.records.series import DAILY


def test_a_dry_run_shows_each_series_and_writes_nothing(cli):
    frame = DAILY.drop(DAILY.index[[10, 11, 200]])
    frame.rename(columns={"a": "a (mm)"}).to_csv("rain.csv")
    out = cli("fit", "rain.csv", "--maxima", "month", "--dry-run", "-o", "out").out
    words = ["a (mm)", "2003-01-01", "2004-06-30", "1 day", "544", "2"]
    words += [f"{frame.a.max()} mm", f"{frame.a.idxmax():%Y-%m-%d}"]
    assert re.search(" +".join(map(re.escape, words)), out)
    assert "coefficient" not in out and not Path("out").exists()


def test_a_dry_run_shows_a_record_that_is_too_short_for_a_fit(cli):
    DAILY.to_csv("rain.csv")
    said = cli("fit", "rain.csv", "--maxima", "year", "--dry-run", status=2)
    assert "2004-06-30" in said.out and "No two series have 10 maxima" in said.err
