"""Whoever adds the flags that a message suggests gets the right table."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from evsim.cli import main
from tests.records.series import series

YEARLY = series(pd.RangeIndex(1981, 2011)).rename_axis("year")
TEXT = YEARLY.to_csv()
FIRSTS = series(pd.date_range("1991-01-01", periods=144, freq="MS"))
OF_FIRSTS = FIRSTS.resample("YS").max()
_WINTERS = [f"{year + year % 2}-{'02' if year % 2 else '11'}-05" for year in YEARLY.index]
PEAKS = YEARLY.set_axis(pd.Index(_WINTERS, name="date"))
REPEATED = pd.concat([YEARLY, YEARLY.loc[[1990]] - 1]).reset_index().melt("year", var_name="site")


def with_cell(text):
    return YEARLY.astype(object).assign(a=YEARLY.a.astype(object).mask(YEARLY.index == 1990, text))


#: The files, the flags that the user has given, and the right table.
CASES = {
    "a subtotal": ([TEXT.replace("1990,", "Subtotal,1,2\n1990,")], [], YEARLY),
    "a year twice": ([TEXT.replace("1991,", "1990,25,25\n1991,")], [], YEARLY),
    "a word": ([with_cell("gauge down").to_csv()], [], with_cell(np.nan)),
    "a code": ([with_cell(-999).to_csv()], [], with_cell(np.nan)),
    "stations named by numbers": (
        [YEARLY.set_axis([6101, 6102], axis=1).to_csv(index=False)],
        [],
        YEARLY,
    ),
    "the order of dates": (
        [FIRSTS.to_csv(date_format="%d/%m/%Y")],
        ["--maxima", "year"],
        OF_FIRSTS,
    ),
    "a day that is none": (
        [FIRSTS.to_csv().replace("1995-03-01", "1995-02-45,25,25\n1995-03-01")],
        ["--maxima", "year"],
        OF_FIRSTS,
    ),
    "a second table": ([f"{TEXT}\nsite,height,area\na,400,12\nb,350,17\n"], [], YEARLY),
    "one column with decimal commas": (
        [YEARLY.a.round(1).to_csv(sep=";", decimal=",", index=False)],
        [],
        YEARLY[["a"]].round(1),
    ),
    "water years": ([PEAKS[[name]].to_csv() for name in PEAKS], [], YEARLY),
    "a year twice in a long table": ([REPEATED.to_csv(index=False)], [], YEARLY),
}


@pytest.mark.parametrize("name", CASES)
def test_the_suggested_flags_give_the_right_table(save, capsys, monkeypatch, name):
    contents, flags, expected = CASES[name]
    command = [
        "fit",
        *(save(text, f"{stem}.csv") for stem, text in zip("ab", contents, strict=False)),
        *flags,
    ]
    main([*command, "--dry-run"])
    said = "".join(capsys.readouterr())
    pattern = r"(?:[Pp]ass|tables,|missing with) ((?:--[a-z-]+[ =](?:'[^']*'|[^\s.,]+) ?)+)"
    suggested = shlex.split(re.findall(pattern, said)[0])

    read = []
    monkeypatch.setattr("evsim.records.maxima.check_usable", lambda found, _: read.append(found))
    main([*command, *suggested, "--resamples", "19"])
    np.testing.assert_array_equal(read[-1].table, expected.astype(float))


def test_a_row_of_one_of_several_files_is_not_skipped_in_all(save, capsys):
    faulty = FIRSTS[["a"]].to_csv().replace("1995-03-01", "1995-02-45")
    files = [save(faulty, "a.csv"), save(FIRSTS[["b"]].to_csv(), "b.csv")]
    assert main(["fit", *files, "--maxima", "year"]) == 2
    said = capsys.readouterr().err
    assert "a.csv: Row 52" in said and "--skip" not in said
