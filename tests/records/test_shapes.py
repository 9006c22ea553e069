"""Long tables, several files, years across the top, raw series and agencies' formats."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import xlwt

import evsim
from evsim.records.request import Typed

RNG = np.random.default_rng(0)
YEARS = pd.RangeIndex(1991, 2006, name="year")
WIDE = pd.DataFrame(RNG.gumbel(100, 20, (15, 3)).round(1), YEARS, ["7101", "7204", "7350"])
LONG = WIDE.reset_index().melt("year", var_name="gauge", value_name="flow")[
    ["gauge", "year", "flow"]
]
DATES = [f"{y}-{RNG.integers(1, 10):02d}-{RNG.integers(13, 28)}" for y in LONG.year]
DAYS = pd.date_range("1995-01-01", "2006-12-31", name="date")
DAILY = pd.DataFrame(RNG.gumbel(size=(len(DAYS), 2)).round(3), DAYS, ["a", "b"])
ANNUAL = DAILY.resample("YE").max()


@pytest.fixture
def read(tmp_path):
    def reader(*contents, **options):
        files = [tmp_path / f"{name}.txt" for name, _ in zip(WIDE, contents, strict=False)]
        for file, content in zip(files, contents, strict=True):
            file.write_text(content if isinstance(content, str) else content.to_csv(index=False))
        return evsim.read_maxima(files if len(files) > 1 else files[0], **options)

    return reader


def rdb(site):
    rows = zip(DATES, WIDE[site], strict=False)
    head = (
        "# peaks\nagency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\tgage_ht\n"
        "5s\t15s\t10d\t8s\t33s\t8s\n"
    )
    return head + "".join(
        f"XX\t{site}\t{d}\t{x}\t{['', '5', '2,5'][i % 3]}\t{x % 7:.2f}\n"
        for i, (d, x) in enumerate(rows)
    )


def uk(site, rejected=""):
    rows = "".join(f"03 Jan {year}, {x}, {x % 7:.3f}\n" for year, x in WIDE[site].items())
    return (
        f"[STATION NUMBER]\n{site}\n[END]\n[AM Details]\nYear Type,Water Year,Oct\n[END]\n"
        f"{rejected}[AM Values]\n{rows}[END]\n"
    )


SHAPES = {
    "long": [LONG],
    "long, shuffled": [LONG.sample(frac=1, random_state=0).sort_values("gauge")],
    "long, by year": [LONG.sort_values(["year", "gauge"]).rename(columns={"gauge": "x"})],
    "long, dates of peaks": [LONG.assign(year=DATES).rename(columns={"year": "peak_date"})],
    "long, coordinates and flags": [
        LONG.assign(lat=LONG.gauge.astype(int) / 150, flag=LONG.year % 3)
    ],
    "long, decimal commas": [LONG.to_csv(index=False, sep=";", decimal=",")],
    "long, in two files": [LONG[LONG.year < 1998], LONG[LONG.year >= 1998]],
    "years across": [WIDE.T.to_csv(index_label="station")],
    "years across, with more": [
        WIDE.T.assign(lat=[46.1, 46.5, 47.2], mean=WIDE.mean()).to_csv(index_label="name")
    ],
    "a file each": [WIDE[[site]].set_axis(["flow"], axis=1).reset_index() for site in WIDE],
    "UK files": list(map(uk, WIDE)),
    "days of the year": [WIDE.assign(**{"7101_day": RNG.integers(1, 366, 15)}).to_csv()],
    "a nearly empty station": [WIDE.assign(new=[np.nan] * 14 + [3.5]).to_csv()],
}


@pytest.mark.parametrize("name", SHAPES)
def test_every_shape_gives_the_wide_table(read, name):
    found = read(*SHAPES[name])
    assert list(found.table) == list(WIDE) and found.unit == "year" and not found.warnings
    np.testing.assert_array_equal(found.table, WIDE)
    assert found.notes or len(found.left_out) > 1


def test_the_flags_name_what_is_not_detected(read):
    odd = LONG.set_axis(["a", "b", "c"], axis=1).assign(b=LONG.year - 1990, d=LONG.flow % 5)
    np.testing.assert_array_equal(read(odd, by="a", value="c", time="b").table, WIDE)
    assert (
        list(read(LONG, exclude="7204").table)
        == list(read(WIDE.to_csv(), exclude=["7204"]).table)
        == ["7101", "7350"]
    )
    events = WIDE.set_axis([f"storm {k}" for k in "abcdefghijklmno"]).T.to_csv(index_label="site")
    np.testing.assert_array_equal(read(events, transpose=True).table, WIDE)


@pytest.mark.parametrize(
    ("contents", "options", "message"),
    [
        (
            [pd.concat([LONG, LONG[3:4].assign(flow=9)])],
            {},
            "'7101' has two values for 1994: .* row 5 and 9 in row 47",
        ),
        ([LONG.assign(stage=LONG.flow % 5)], {}, "evsim fit .* --by gauge --value flow"),
        ([LONG.drop(columns="year")], {}, "Name it with --time"),
        ([rdb("7101"), rdb("7204")], {}, "evsim fit .* --value peak_va"),
        (
            [DAILY.resample("MS").max().to_csv(date_format="%d/%m/%Y")],
            {"maxima": "year"},
            "--date-order dmy",
        ),
        (
            [DAILY.to_csv().replace("2001-02-03", "2001-02-30")],
            {"maxima": "year"},
            "'2001-02-30' in column 'date' is no date",
        ),
        ([DAILY[DAYS.month < 7].to_csv()], {"maxima": "year"}, "--months, or lower --min-coverage"),
        ([LONG], {"maxima": "month"}, "years and no months"),
    ],
)
def test_what_is_ambiguous_names_the_way_on(read, contents, options, message):
    with pytest.raises(evsim.InputError, match=message):
        read(*contents, **options)


def test_repeats_are_reduced_and_water_years_are_suggested(read):
    twice = pd.concat([LONG, LONG.assign(flow=1.5)])
    np.testing.assert_array_equal(read(twice, maxima="year").table, WIDE)
    autumn = LONG.assign(year=[f"{y - y % 2}-{'11' if y % 2 else '03'}-20" for y in LONG.year])
    with pytest.raises(evsim.InputError, match="--year-starts 10"):
        read(autumn)
    np.testing.assert_array_equal(read(autumn, year_starts=10).table, WIDE)


PARTS = DAILY.assign(year=DAYS.year, month=DAYS.month, day=DAYS.day)
SERIES = {
    **{
        form: DAILY.to_csv(date_format=form)
        for form in ("%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y", "%Y%m%d", "%Y-%m-%dT09:00:00Z")
    },
    "unsorted": DAILY.sample(frac=1, random_state=0).to_csv(),
    "spreadsheet": DAILY.set_axis((DAYS - pd.Timestamp("1899-12-30")).days).to_csv(
        index_label="date"
    ),
    "split": PARTS,
    "day of the year": DAILY.assign(year=DAYS.year, doy=DAYS.day_of_year),
    "long": DAILY.reset_index().melt("date", var_name="site"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SERIES)
def test_a_raw_series_however_its_dates_are_written(read, name):
    found = read(SERIES[name], maxima="year")
    np.testing.assert_array_equal(found.table, ANNUAL)
    assert list(found.table.index) == list(range(1995, 2007)) and list(found.table) == ["a", "b"]


def test_a_long_series_is_checked_like_a_short_one(read):
    lines = DAILY.to_csv().splitlines()

    def edited(line):
        return "\n".join([*lines[:3999], line, *lines[3999:]])

    for line, options in [
        ("# a note", {}),
        ("2005-12-13,n/a,999", {"na": [999]}),
        ("Total,9,9", {"skip": [4000]}),
    ]:
        np.testing.assert_array_equal(read(edited(line), maxima="year", **options).table, ANNUAL)
    for line in ("2005-12-13,ca. 3,1", "2005-12-13,1,2,3", "Total,9,9"):
        with pytest.raises(evsim.InputError, match="Row 4000"):
            read(edited(line), maxima="year")


def test_blocks_follow_the_calendar(read):
    text = DAILY.to_csv()
    for options, expected in [
        ({"maxima": "month"}, DAILY.resample("ME").max()),
        ({"maxima": "year", "minima": True}, DAILY.resample("YE").min()),
        ({"maxima": "year", "year_starts": 10}, DAILY.resample("YE-SEP").max()[1:-1]),
        (
            {"maxima": "year", "months": "6-8"},
            DAILY[DAYS.month.isin([6, 7, 8])].resample("YE").max(),
        ),
        (
            {"maxima": "year", "months": "12-2"},
            DAILY[DAYS.month.isin([12, 1, 2])].resample("YE-NOV").max()[1:-1],
        ),
        ({"maxima": 100, "min_coverage": 1}, evsim.block_maxima(DAILY, 100)),
    ]:
        np.testing.assert_array_equal(read(text, **options).data, expected)


def test_a_block_with_too_few_observations_is_missing_and_counted(read):
    gappy = DAILY.assign(a=DAILY.a.mask((DAYS.year == 2000) & (DAYS.month < 5))).drop(
        DAYS[DAYS.year == 2003][:200]
    )
    found = read(gappy.to_csv(), maxima="year")
    assert found.table.isna().sum().tolist() == [2, 1] and "3 (a 2, b 1)" in found.notes[-1]
    assert read(gappy.to_csv(), maxima="year", min_coverage=0.4).table.notna().all(axis=None)


def test_days_are_not_taken_for_years_in_silence(read):
    found = read(DAILY.to_csv())
    assert found.unit == "day" and "--maxima" in found.warnings[0] and len(found.table) == len(DAYS)


def test_usgs_files(read):
    one = read(rdb("7101"))
    assert list(one.data) == ["peak_va", "gage_ht"] and len(one.data) == 15
    np.testing.assert_array_equal(read(*map(rdb, WIDE), value="peak_va").table, WIDE)
    np.testing.assert_array_equal(read("".join(map(rdb, WIDE)), value="peak_va").table, WIDE)


def test_uk_files_leave_out_rejected_water_years(read):
    assert list(read(uk("7101")).data) == ["column 2", "column 3"]
    found = read(uk("7101", "[AM Rejected]\n1992,1993\n[END]\n"))
    assert list(found.table["column 2"]) == list(WIDE["7101"].drop([1993, 1994]))
    assert "2 rejected water years: 1992, 1993" in found.notes[0]


def test_a_report_of_several_tables(read):
    first = (
        WIDE.set_axis(["10 min", "1 h", "24 h"], axis=1)
        .reset_index()
        .to_string(index=False, col_space=9)
    )
    report = (
        f"Table 1\n\n{first}\n----------\nMean  1.5  2.5  3.5\n\nTable 2\nDuration  2  10\n"
        "10 min  4.5  6.5\n1 h  7.5  9.5\n"
    )
    with pytest.raises(evsim.InputError, match="--header 3 --skip 19- reads"):
        read(report)
    table = read(report, header=3, skip=["19-"]).table
    assert list(table) == ["10 min", "1 h", "24 h"] and np.array_equal(table, WIDE)


@pytest.mark.parametrize(
    "name", ["NO", "winter", "index", "month", "obs", "long", "quality", "Gauge 3"]
)
def test_a_name_alone_drops_no_column(read, name):
    for scale in (1, 14):
        assert (
            name in read(WIDE.assign(**{name: (scale * WIDE["7101"] + 7).round()}).to_csv()).table
        )


def test_a_code_with_a_decimal_comma_is_one_code(read):
    frame = WIDE.copy()
    frame.iloc[:3, 0] = [-99.9, 9, -99]
    assert read(frame.to_csv(sep=";", decimal=","), na=[Typed("-99,9")]).table.iloc[
        :3, 0
    ].isna().tolist() == [True, False, False]
    assert read(frame.to_csv(), na=[Typed("-99,9")]).table.iloc[:3, 0].isna().tolist() == [
        False,
        True,
        True,
    ]


def test_xls_and_ods(tmp_path):
    rows = [["year", "a", "b", "c"], *WIDE.reset_index().to_numpy().tolist()]
    book = xlwt.Workbook()
    sheet = book.add_sheet("Flows")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i + 2, j + 1, cell)
    book.save(tmp_path / "old.xls")

    def cell(value):
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        return (
            "<table:table-cell "
            f'office:value-type="{kind}"><text:p>{value}</text:p></table:table-cell>'
        )

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(tmp_path / "open.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            "<office:spreadsheet><table:table "
            f'table:name="Flows">{body}</table:table></office:spreadsheet>',
        )
    for name in ("old.xls", "open.ods"):
        found = evsim.read_maxima(tmp_path / name)
        assert list(found.table) == ["a", "b", "c"] and np.array_equal(found.table, WIDE)
    assert evsim.read_maxima(tmp_path / "old.xls").table.index[0] == 1991


@pytest.mark.parametrize("spelling", ["AVON", "Avon.", "\uff21von"])
def test_a_station_spelt_in_two_ways_is_one_and_that_is_said(read, spelling):
    named = LONG.assign(gauge=LONG.gauge.map(dict(zip(WIDE, ["Avon", "B", "C"], strict=True))))
    named.iloc[0, named.columns.get_loc("gauge")] = spelling
    found = read(named)
    np.testing.assert_array_equal(found.table, WIDE)
    assert any("is taken to be 'Avon'" in note for note in found.notes)


@pytest.mark.parametrize("separator", ",;")
def test_an_rdb_file_that_was_saved_as_csv_keeps_its_flags_out(read, separator):
    saved = rdb(WIDE.columns[0]).replace("2,5", '"2,5"').replace("\t", separator)
    assert list(read(saved).table) == ["peak_va", "gage_ht"]


def test_years_across_with_an_empty_row_or_no_row(read):
    head, *rows = WIDE.T.rename_axis("station").to_csv().splitlines()
    dashes = ",-" * len(WIDE)
    np.testing.assert_array_equal(read("\n".join([head, dashes, *rows])).table, WIDE)
    with pytest.raises(evsim.InputError, match="no rows of numbers"):
        read(head)


def test_an_ods_formula_without_a_value_is_refused(tmp_path):
    number = '<table:table-cell office:value-type="float" office:value="3"/>'
    row = f'<table:table-row>{number}<table:table-cell table:formula="of:=1+2"/></table:table-row>'
    with zipfile.ZipFile(tmp_path / "open.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        sheet = f'<table:table table:name="Flows">{row}</table:table>'
        archive.writestr("content.xml", f"<office:spreadsheet>{sheet}</office:spreadsheet>")
    with pytest.raises(evsim.InputError, match=r"=1\+2, that was never calculated"):
        evsim.read_maxima(tmp_path / "open.ods")
