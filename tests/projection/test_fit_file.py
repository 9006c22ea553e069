import json

import numpy as np
import pytest

import evsim
from tests.helpers import ROOT, dataset


def test_a_fit_comes_back_the_same(tmp_path):
    fit = evsim.estimate(dataset("uccle"))
    fit.save(tmp_path / "new" / "fit.json")
    again = evsim.load(tmp_path / "new")
    assert again == fit and again.settings == fit.settings
    assert again.columns == ("day", "hour", "tmin", "min")
    np.testing.assert_array_equal(again.sample(10, rng=1), fit.sample(10, rng=1))


def test_version_1_opens():
    fit = evsim.load(ROOT / "tests" / "projection" / "fit_version_1.json")
    assert fit.columns == ("left", "right") and fit.settings["m"] == 2
    assert fit.extremal_coefficient() == 1.5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 3}, "version 3.*upgrade"),
        ({"format": "other"}, "not a fit"),
        ({"masses": [1, 1, 1]}, "damaged.*not uniform"),
        ({"atoms": "none"}, "damaged"),
        ({"columns": 3}, "damaged"),
    ],
)
def test_a_bad_file_gets_a_message(tmp_path, change, message):
    saved = json.loads((ROOT / "tests" / "projection" / "fit_version_1.json").read_text())
    (tmp_path / "fit.json").write_text(json.dumps(saved | change))
    with pytest.raises(evsim.InputError, match=message):
        evsim.load(tmp_path / "fit.json")
