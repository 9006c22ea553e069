import csv
import datetime
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import evsim
from evsim.records.formats import source, workbook
from tests.helpers import EXAMPLES

FRAME = pd.read_csv(EXAMPLES / "fox.csv").rename(columns={"wright": "débit"})
FRAME.iloc[3, 1] = np.nan
VALUES = FRAME.drop(columns="year")
CLEAN = FRAME.to_csv(index=False)
HEAD, BODY = CLEAN.split("\n", 1)
LARGE = FRAME.assign(berlin=FRAME.berlin * 250, débit=FRAME.débit * 250)


def read(tmp_path, content, **options):
    (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
    return evsim.read_maxima(tmp_path / "file", **options)


def grouped(separator, marks):
    text = LARGE.to_csv(sep="@", index=False, float_format="{:,.2f}".format)
    return text.translate(str.maketrans(",.@", marks + separator))


SAVED = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "old Mac": CLEAN.replace("\n", "\r"),
    "Windows": CLEAN.replace("\n", "\r\n"),
    "decimal commas": FRAME.to_csv(sep=";", decimal=",", index=False),
    "quoted decimal commas": FRAME.to_csv(decimal=",", index=False),
    "tabs": FRAME.to_csv(sep="\t", index=False),
    "aligned": FRAME.to_string(index=False),
    "aligned, decimal commas": FRAME.to_string(index=False, decimal=","),
    "spaces with a gap": FRAME.to_csv(sep=" ", index=False),
    "R write.csv": FRAME.to_csv(quoting=csv.QUOTE_NONNUMERIC, na_rep="NA"),
    "R write.table": FRAME.to_csv(sep=" ", index_label=False, na_rep="NA"),
    "R write.table, tabs": VALUES.to_csv(sep="\t", index_label=False, na_rep="NA"),
    "numpy": "# made by hand\n# " + FRAME.to_csv(sep=" ", index=False, na_rep="nan"),
    "title": f"Floods, 1918 to 1950\nRows,33\n\n# a comment\n{CLEAN}",
    "units": f"{HEAD}\n,(cfs),(cfs)\n{BODY}",
    "groups": f",flow,flow\n{CLEAN}",
    "total and source": f"{CLEAN}Total,126.5,440\n\nSource: the gauges\n",
    "empty rows and columns": ",,,,,\n" + "".join(f",{line},,\n\n" for line in CLEAN.splitlines()),
    "spaces in names": f" year , berlin ,\xa0débit\n{BODY}",
    "spreadsheet errors": FRAME.to_csv(index=False, na_rep="#N/A"),
    "sep line": "sep=|\n" + FRAME.to_csv(sep="|", index=False),
    "dates and text": FRAME.assign(year=FRAME.year.astype(str) + "-04-01", site="Fox R. 2").to_csv(
        index=False
    ),
    "packed dates": FRAME.assign(year=FRAME.year * 10_000 + 401)
    .rename(columns={"year": "t"})
    .to_csv(index=False),
    "month and day": FRAME.assign(month=FRAME.year % 5 + 1, day=FRAME.year * 7 % 28 + 1).to_csv(
        index=False
    ),
    "years by another name": f"periode,berlin,débit\n{BODY}",
}


@pytest.mark.parametrize("name", SAVED)
def test_the_same_table_however_it_is_saved(tmp_path, name):
    found = read(tmp_path, SAVED[name])
    pd.testing.assert_frame_equal(
        found.data.reset_index(drop=True), VALUES.dropna().reset_index(drop=True)
    )
    assert len(found.table) == 33 and not found.warnings


@pytest.mark.parametrize(
    ("separator", "marks"), [(";", ".,"), ("\t", ",."), (";", " ,"), (";", "'."), ("\t", "\u202f,")]
)
def test_thousands_separators(tmp_path, separator, marks):
    np.testing.assert_allclose(read(tmp_path, grouped(separator, marks)).table, 250 * VALUES)


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (BODY, ["column 2", "column 3"]),
        (
            FRAME.sample(frac=1, random_state=0).to_csv(index=False, header=False),
            ["column 2", "column 3"],
        ),
        (f"year,101,102\n{BODY}", ["101", "102"]),
        (f",101,102\n{BODY}", ["101", "102"]),
        (pd.DataFrame(VALUES.values).to_csv(index=False), ["0", "1"]),
        (f"year,max per year,Gauge no. 3\n{BODY}", ["max per year", "Gauge no. 3"]),
        (f"год,расход воды,уровень воды\n{BODY}".encode("cp1251"), ["расход воды", "уровень воды"]),
    ],
)
def test_headers_of_all_kinds_and_none(tmp_path, content, names):
    table = read(tmp_path, content).table
    assert list(table) == names
    np.testing.assert_array_equal(np.sort(table, axis=0), np.sort(VALUES, axis=0))


def test_a_year_is_left_out_unless_asked_for(tmp_path):
    assert read(tmp_path, CLEAN).left_out == {"year": "a year"}
    asked = read(tmp_path, CLEAN, columns=[1, "BERLIN"])
    assert list(asked.table) == ["year", "berlin"] and "looks like a year" in asked.warnings[0]
    assert list(evsim.read_maxima(EXAMPLES / "uccle.csv").table) == ["day", "hour", "tmin", "min"]


def test_years_with_gaps_repeats_and_blanks(tmp_path):
    sparse = FRAME.iloc[::3].assign(year=FRAME.year + FRAME.berlin.fillna(0) % 1)
    assert read(tmp_path, sparse.to_csv(index=False, header=False)).left_out == {
        "column 1": "a year"
    }
    assert "Row 35 repeats the year 1918" in read(tmp_path, CLEAN + BODY).warnings[0]
    assert "Row 35 has no year" in read(tmp_path, CLEAN + ",3.9,13.3").warnings[0]


def test_an_ambiguous_mark_needs_the_flag(tmp_path):
    content = "a;b\n" + "".join(
        f"{a};{b}\n" for a, b in zip(["1.200", "950", "3.100"] * 4, [5, 3, 9, 4] * 3, strict=True)
    )
    with pytest.raises(evsim.InputError, match="Row 2, column 'a'.*--decimal"):
        read(tmp_path, content)
    assert read(tmp_path, content, decimal=",").table.a.max() == 3100


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("2.67", "ca. 2.67"), "Row 3, column 'berlin': 'ca. 2.67'.*--na"),
        (CLEAN.replace("2.67", "-inf"), "Row 3, column 'berlin'.*infinite"),
        (CLEAN.replace("2.67", "2,67"), "Row 3 has 4 cells"),
        (CLEAN.replace("2.67", '"2,67"'), "Row 3, column 'berlin'.*decimal mark"),
        (CLEAN.replace("2.67", '"2.67'), "Row 3 opens a quotation mark"),
        (CLEAN.replace("1930,", "Subtotal,"), "(?s)Row 14, column 'year'.*--skip 14"),
        (BODY.replace("6.05", "x"), "Row 1 .*--header 1"),
        ("6101,6102\n" + VALUES.to_csv(index=False, header=False), "Row 1 .*may be names"),
        (CLEAN + "1951,dry,dry\n", "Row 35, column 'berlin'"),
        (CLEAN.replace("débit", "Berlin"), "Columns 2 and 3 have the same name.*--columns 2,3"),
        (FRAME.assign(débit=4).to_csv(index=False), "'débit' is constant"),
        (FRAME.iloc[:, :1].to_csv(index=False), "no column of values"),
        (FRAME.head(6).to_csv(index=False), "too few rows"),
        (HEAD, "no rows of numbers"),
        ("", "is empty"),
        (bytes(range(256)) * 9, "not a text table"),
        (b"PK\x03\x04 and no more", "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0", "old .xls"),
    ],
)
def test_what_is_wrong_gets_a_message(tmp_path, content, message):
    with pytest.raises(evsim.InputError, match=message):
        read(tmp_path, content).data  # noqa: B018


def book(tmp_path, change=lambda sheet: None):
    made = openpyxl.Workbook()
    made.active.append(["Notes on the data"])
    sheet = made.create_sheet("Flows")
    for row in [["A title"], [], [None, "date", *FRAME]]:
        sheet.append(row)
    for year, *values in FRAME.itertuples(index=False):
        sheet.append(
            [None, datetime.date(year, 4, 1), year, *("#N/A" if np.isnan(x) else x for x in values)]
        )
    change(sheet)
    made.save(tmp_path / "book.xlsx")
    return tmp_path / "book.xlsx"


def test_a_workbook(tmp_path):
    path = book(tmp_path, lambda sheet: sheet.cell(4, 4, "6,05"))
    for sheet in (None, "flows", 2):
        np.testing.assert_array_equal(evsim.read_maxima(path, sheet=sheet).table, VALUES)
    with pytest.raises(evsim.InputError, match="Did you mean 'Flows'"):
        evsim.read_maxima(path, sheet="Flow")


def test_a_workbook_that_is_ambiguous_or_not_calculated(tmp_path):
    with pytest.raises(evsim.InputError, match="--sheet"):
        evsim.read_maxima(
            book(tmp_path, lambda sheet: sheet.parent.copy_worksheet(sheet).cell(5, 4, 1))
        )
    with pytest.raises(evsim.InputError, match="D5 holds a formula"):
        evsim.read_maxima(book(tmp_path, lambda sheet: sheet.cell(5, 4, "=1+2")))


def test_files_past_the_limits_are_refused(tmp_path):
    with pytest.raises(evsim.InputError, match="larger than the limit"):
        read(tmp_path, b"1" * (source.MOST_BYTES + 1))
    with zipfile.ZipFile(path := book(tmp_path), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(workbook.MOST_UNPACKED_BYTES))
    with pytest.raises(evsim.InputError, match="unpacks to"):
        evsim.read_maxima(path)
