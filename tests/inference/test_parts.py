"""`analyse` is its three parts."""

import pickle
from dataclasses import fields

import numpy as np
import pytest

import evsim
from tests.helpers import dataset

SETTINGS = {"resamples": 39, "rng": 4, "incomplete": "use", "detrend": True, "minima": True}


def test_each_part_alone_gives_the_numbers_of_the_whole():
    x = -dataset("uccle")[["day", "hour", "tmin"]]
    x.iloc[::6, 0] = np.nan
    in_units = {"levels": {"day": -60, "hour": -35}, "given": ["day"], "return_periods": [100]}
    of_copula = {"subset": ["day", "hour"], "families": "logistic"}
    whole = evsim.analyse(x, **in_units, **of_copula, **SETTINGS)
    parts = [
        evsim.diagnose(x, **SETTINGS),
        evsim.analyse_dependence(x, return_periods=[100], **of_copula, **SETTINGS),
        evsim.analyse_margins(x, **in_units, **SETTINGS),
    ]
    compared = set()
    for part in pickle.loads(pickle.dumps(parts)):
        for name in {each.name for each in fields(part)} - {"warnings", "notes"}:
            own, joined = getattr(part, name), getattr(whole, name)
            if name in ("band", "joint_exceedance_diagnostic"):
                own, joined = vars(own), vars(joined)
            np.testing.assert_equal(own, joined, err_msg=name)
            compared.add(name)
    assert compared >= {each.name for each in fields(whole)} - {"warnings", "notes"}
    assert whole.warnings == [warning for part in parts for warning in part.warnings]
    assert whole.notes == parts[1].notes + parts[2].notes and whole.families


def test_a_note_says_what_it_is_about():
    x = evsim.Logistic(1, 5).sample(40, rng=0, margins="gumbel")
    found = evsim.analyse(x, return_periods=[100], margins="gev", resamples=19, rng=0)
    notes = pickle.loads(pickle.dumps(found)).notes
    assert [note.about for note in notes] == ["exceedances", "margins"] and notes == found.notes
    assert "<td>0</td>" in found._repr_html_()


@pytest.mark.parametrize("part", [evsim.analyse_dependence, evsim.diagnose])
def test_one_variable_has_no_dependence(part):
    with pytest.raises(evsim.InputError, match="column"):
        part(np.arange(30.0))
