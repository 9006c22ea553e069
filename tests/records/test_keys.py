"""Every value belongs to one series and one time."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import evsim
from evsim.cli import main
from tests.records.series import DAILY, DAYS, LONG, MONTHLY, assert_same, series

BOTH = pd.concat([LONG.assign(kind=2, value=LONG.value + 100), LONG.assign(kind=1)])
TWO_VALUES = LONG.assign(source=np.arange(len(LONG)) // 300, wind=LONG.value[::-1].to_numpy())


def monthly(source, **options):
    return evsim.read_maxima(source, maxima="month", **options)


@pytest.mark.parametrize("levels", [["Marseille", "Augsburg"], [17, 4], [0.5, 1.5]])
@pytest.mark.parametrize("order", ["by place", "by time", "shuffled"])
def test_the_key_is_found_whatever_its_name_and_order(save, levels, order):
    flags = np.random.default_rng(0).choice(["ok", "estimated", "late"], len(LONG))
    long = LONG.assign(place=LONG.place.map(dict(zip("ab", levels, strict=True))), remark=flags)
    long = long[["remark", "date", "place", "value"]].drop(index=[40, 700, 701])
    long = {
        "by time": long.sort_values("date"),
        "shuffled": long.sample(frac=1, random_state=0),
    }.get(order, long)
    expected = long.pivot(index="date", columns="place", values="value").resample("MS").max()
    np.testing.assert_array_equal(
        monthly(save(long)).table[list(map(str, levels))], expected[levels]
    )


@pytest.mark.parametrize("order", ["place", "date"])
def test_stations_that_report_at_their_own_minutes_stay_apart(save, order):
    minutes = pd.to_timedelta(LONG.place.map({"a": 51, "b": 53}), "min")
    assert_same(monthly(save(LONG.assign(date=LONG.date + minutes).sort_values(order))), MONTHLY)


def test_a_station_is_found_when_a_day_has_many_rows(save):
    many = pd.concat([LONG.assign(value=LONG.value - k) for k in range(4)]).sort_values("date")
    found = monthly(save(many))
    np.testing.assert_array_equal(found.table[["a", "b"]], MONTHLY)
    assert found.series.repeats.tolist() == [3 * len(DAYS)] * 2


def test_stations_that_follow_each_other_are_not_one(save):
    frame = DAILY.reset_index().assign(station=np.where(DAYS < "2003-09-15", "old", "new"))
    with pytest.raises(evsim.InputError, match="long table.*--by station --value a"):
        monthly(save(frame))
    assert_same(monthly("data.csv", exclude="station"), MONTHLY)


def test_a_change_of_the_clocks_is_reduced_and_counted(save):
    hours = pd.date_range("2001-01-01", "2004-12-31 23:00", freq="h", tz="Europe/Berlin")
    frame = series(hours)
    written = frame.set_axis(hours.tz_localize(None).rename("time")).assign(
        zone=hours.strftime("%Z")
    )
    for found in (monthly(save(written.to_csv())), monthly(frame)):
        assert_same(found, frame.resample("MS").max())
        assert any("8 values repeat a time" in note for note in found.notes)


def test_many_repeats_without_a_key_are_warned_of(save):
    assert "Many times repeat" in monthly(save(pd.concat([DAILY, DAILY + 1]).to_csv())).warnings[0]


def test_measurements_with_few_values_are_no_keys(save):
    counts = pd.DataFrame(np.random.default_rng(0).poisson(3, (len(DAYS), 30)), DAILY.index)
    twice = pd.concat([counts, counts[:60] + 1]).add_prefix("gauge ")
    assert_same(monthly(save(twice.to_csv())), twice.resample("MS").max())


def test_where_picks_rows(save):
    for where in ({"kind": 1}, {"KIND": "1.0", "place": ["a", "b"]}):
        assert_same(monthly(save(BOTH), where=where), MONTHLY)
    with pytest.raises(evsim.InputError, match="kind=3 picks no row.*'2', '1'"):
        monthly("data.csv", where={"kind": 3})
    with pytest.raises(evsim.InputError, match="Did you mean 'kind'"):
        monthly("data.csv", where={"knd": 1})


def test_pooled_stations_each_keep_their_own_maxima(save):
    found = monthly(save(LONG.assign(wind=-LONG.value)), columns=["value", "wind"])
    np.testing.assert_array_equal(found.table.value, MONTHLY.melt().value)
    assert "are pooled" in found.warnings[0]


def test_files_with_the_same_stations_and_other_values_stay_apart(save):
    files = [save(LONG, "rain.csv"), save(LONG.assign(value=LONG.value + 1), "wind.csv")]
    with pytest.raises(evsim.InputError, match="Two files both have 'a' in 'place'"):
        monthly(files)
    early, late = LONG[LONG.date < "2003-10-20"], LONG[LONG.date > "2003-09"]
    assert_same(monthly([save(early, "early.csv"), save(late, "late.csv")]), MONTHLY)


@pytest.mark.parametrize("more", [{}, {"site": ["north", "south"]}])
def test_the_elements_of_two_stations_are_not_joined_end_to_end(save, more):
    parts = [LONG[LONG.date < "2003-10-20"], LONG[LONG.date >= "2003-10-20"]]
    name = "code" if more else "element"
    files = [
        save(
            part.rename(columns={"place": name}).assign(**{c: v[k] for c, v in more.items()}),
            f"{k}.csv",
        )
        for k, part in enumerate(parts)
    ]
    with pytest.raises(evsim.InputError, match=f"(?s)not one series.*--where {name}=a"):
        monthly(files)


AMBIGUOUS = {
    "two keys": [BOTH],
    "two columns of values": [TWO_VALUES[["place", "date", "source", "value", "wind"]]],
    "both": [BOTH.assign(wind=BOTH.value[::-1].to_numpy())],
    "files of elements": [LONG, LONG.assign(value=LONG.value**2)],
    "files of elements with two values": [TWO_VALUES, TWO_VALUES.assign(value=LONG.value**2)],
    "files of several values": [
        TWO_VALUES[TWO_VALUES.place == p].drop(columns="place") for p in "ab"
    ],
}


@pytest.mark.slow
@pytest.mark.parametrize("name", AMBIGUOUS)
@pytest.mark.usefixtures("blank_figures")
def test_a_suggested_command_works_and_keeps_the_flags(save, capsys, name):
    files = [save(frame, f"my file {k}.csv") for k, frame in enumerate(AMBIGUOUS[name])]
    assert (
        main(["fit", *files, "--maxima", "month", "--resamples=19", "-o", "out", "--na", "-9"]) == 2
    )
    words = shlex.split(re.search("evsim (fit .*)", capsys.readouterr().err)[1])
    assert "source" not in words and "-9" in words and main(words) == 0
    written = pd.read_csv("out/maxima.csv", index_col=0)
    with pytest.raises(evsim.InputError) as refusal:
        monthly(files, na=[-9], skip=[range(5000, 5002)], months="1-12")
    words = shlex.split(re.search("evsim (fit .*)", str(refusal.value))[1])
    assert written.shape == (18, 2) and "--months" in words and main([*words, "--dry-run"]) == 0


def test_in_memory_a_suggestion_is_in_keywords():
    with pytest.raises(evsim.InputError, match=re.escape("where={'kind': '2'}")):
        monthly(BOTH)


@pytest.mark.parametrize(
    ("name", "good", "bad"), [("Q_a", 0, 1), ("mark", "", "X"), ("quality", "good", "suspect")]
)
def test_flags_are_named_with_the_where_that_applies_them(save, capsys, name, good, bad):
    is_bad = DAYS == "2003-04-11"
    frame = DAILY.assign(a=DAILY.a.mask(is_bad, 400), **{name: np.where(is_bad, bad, good)})
    found = monthly(save(frame.to_csv()))
    (flags,) = re.findall("not applied.*pass (--where .*)", "\n".join(found.notes))
    assert found.table.a.max() == 400
    assert main(["fit", "data.csv", "--maxima", "month", "--dry-run", *shlex.split(flags)]) == 0
    assert " 400 " not in capsys.readouterr().out
    assert_same(monthly("data.csv", where={name: good}), DAILY[~is_bad].resample("MS").max())
