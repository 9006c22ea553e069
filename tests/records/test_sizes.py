"""A file gives the same table whatever its size, and wherever its oddities are."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evsim
from evsim.records.formats import delimited, sheet, text
from evsim.records.formats.source import Source
from tests.records.series import DAILY, DAYS, LONG, MONTHLY, assert_same

CLEAN = DAILY.to_csv()
LATE = DAYS >= "2004-03"
CLOSED = DAILY.assign(a=DAILY.a.mask(LATE))
WHOLE_FIRST = DAILY.astype(object).where(np.c_[LATE, LATE], DAILY.round().astype(int))
FILES = {
    "clean": (CLEAN, MONTHLY),
    "long": (LONG.to_csv(index=False), MONTHLY),
    "long decimals": (
        (CLOSED / 7).to_csv(na_rep="NA").replace("NA", "n.d.", 3),
        CLOSED.resample("MS").max() / 7,
    ),
    "quoted": (DAILY.to_csv(quoting=1), MONTHLY),
    "line breaks in names": (CLEAN.replace("date,a,b", 'date,"a\n(mm)","b\n(mm)"'), MONTHLY),
    "a stray quote in a comment": (f'# gauge,"8 inch\n{CLEAN}', MONTHLY),
    "a preamble of small tables": (
        "Datum:\nsince,height\n1990-01-01,101.5\nPlace:\n1990-01-01,15 10 E,47 10 N\nValues:\n"
        + CLEAN.split("\n", 1)[1],
        MONTHLY,
    ),
    "a preamble above the names": (f"lat,lon,height\n47.1,8.25,412\n\n{CLEAN}", MONTHLY),
    "fixed widths": (
        CLOSED.reset_index().to_string(index=False, na_rep=""),
        CLOSED.resample("MS").max(),
    ),
    "late decimal commas": (
        WHOLE_FIRST.to_csv(sep=";").replace(".", ","),
        WHOLE_FIRST.astype(float).resample("MS").max(),
    ),
    "a late accent in a code page": (CLEAN + "Quelle: Gewässeramt\n", MONTHLY),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
@settings(max_examples=6)
@given(
    padding=st.sampled_from(["\n", "# a comment\n", " " * 40 + "\n"]),
    place=st.sampled_from([0, 0.1, 0.6, 1]),
    size=st.sampled_from([0, 3000, 400_000]),
    block=st.integers(300, 30_000),
)
def test_padding_changes_nothing(tmp_path_factory, name, padding, place, size, block):
    """Small blocks and batches stand for a file of many large ones."""
    content, expected = FILES[name]
    lines = (content.rstrip("\n") + "\n").splitlines(keepends=True)
    lines.insert(int(place * len(lines)), padding * min(size // len(padding), 40_000))
    file = tmp_path_factory.getbasetemp() / "padded"
    file.write_bytes("".join(lines).encode("cp1252"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "_BLOCK", block)
        patch.setattr(text, "_HEAD_ROWS", 100)
        patch.setattr(sheet, "_LEAST_WAITING", 20)
        patch.setattr(sheet, "_MANY_DECIMALS", 3)
        assert_same(evsim.read_maxima(file, maxima="month"), expected)


def test_a_file_of_several_real_blocks(save):
    head, body = CLEAN.split("\n", 1)
    padded = body.replace("\n", f",{'x' * 9000}\n")
    assert len(padded) > 2 * text._BLOCK
    assert_same(evsim.read_maxima(save(f"{head},remark\n{padded}"), maxima="month"), MONTHLY)


CELLS = st.sampled_from(
    ["1", " 2.5 ", "", "a b", '"a,b"', ' "c"', '"x""y"', '5"', '"l\nm"', '""', "é", "'"]
)


@pytest.mark.slow
@settings(max_examples=300)
@given(st.lists(st.lists(CELLS, min_size=2, max_size=2), min_size=1, max_size=4))
def test_arrow_and_csv_split_alike(rows):
    source = Source.of("file", "".join(",".join(row) + "\n" for row in rows).encode())

    def cells():
        return delimited.sheet_of(text.Text(source), ",").lines(0, 9)

    quick = cells()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "_regular", lambda *_: None)
        assert cells() == quick


@pytest.mark.parametrize("cell", ["TRUE", "1.2.3", "inf"])
def test_a_late_fault_is_named(save, cell):
    with pytest.raises(evsim.InputError, match=f"Row 549, column 'a': '{cell}'"):
        evsim.read_maxima(save(f"{CLEAN}2004-07-01,{cell},3\n"), maxima="month")
