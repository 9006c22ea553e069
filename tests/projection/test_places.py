"""Coordinates: distances, the Brown-Resnick family, and fits that shrink toward a curve."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evsim
from evsim import BrownResnick
from evsim.models.places import Places

XY = np.random.default_rng(5).random((20, 2))
MODEL = BrownResnick(XY, 0.5, 1.3, 0.1)
PAIRS = np.triu_indices(20, 1)


def error(fit):
    difference = fit.pairwise_extremal_coefficients() - MODEL.pairwise_extremal_coefficients()
    return np.mean(difference[PAIRS] ** 2)


def test_the_variogram_and_places_without_a_gauge():
    wanted = 2 * stats.norm.cdf(np.sqrt(2 * (5 / 0.5) ** 1.3 + 0.2) / 2)
    assert MODEL.coefficient_at(5) == pytest.approx(wanted)
    assert MODEL.at([[0, 0], [3, 4]]).extremal_coefficient() == pytest.approx(wanted)
    assert BrownResnick(XY, 0.5, 2).sample(3, rng=0).shape == (3, 20)


def test_great_circles():
    frame = pd.DataFrame({"Lat (°N)": [0, 0, 90, 0], "longitude": [179.5, -179.5, 12, 89.5]})
    degree = 6371.0088 * np.pi / 180
    np.testing.assert_allclose(Places.of(frame).distances[0] / degree, [0, 1, 90, 90])
    around = pd.DataFrame({"lon": [0, 90, 180, 270], "lat": 0})
    assert BrownResnick(around, 5000, 1).geographic
    with pytest.raises(evsim.InputError, match="at most 1"):
        BrownResnick(around, 5000, 1.5)


def test_the_fit_finds_the_parameters():
    small = MODEL.at(XY[:8])
    fitted = BrownResnick.fit(small.sample(400, rng=0), XY[:8])
    for name, se in fitted.standard_errors.items():
        assert abs(getattr(fitted, name) - getattr(small, name)) < 4 * se < 0.6
        assert fitted.intervals[name].lower < getattr(fitted, name) < fitted.intervals[name].upper


@pytest.mark.slow
def test_coordinates_lower_the_error_and_useless_ones_do_no_harm():
    errors, shares = [], []
    for seed in range(8):
        x = MODEL.sample(50, rng=seed)
        fits = [evsim.estimate(x, coordinates=xy) for xy in (XY, XY[::-1])]
        errors.append([error(evsim.estimate(x, "power")), *map(error, fits)])
        shares.append([fit.settings["toward_curve"] for fit in fits])
    pilot, right, useless = np.transpose(errors)
    assert stats.ttest_rel(right, pilot, alternative="less").pvalue < 0.01
    assert stats.ttest_rel(useless, pilot, alternative="greater").pvalue > 0.01
    assert np.mean(shares, axis=0)[0] > 0.6 > 0.3 > np.mean(shares, axis=0)[1]


def test_names_are_matched_and_units_do_not_matter():
    names = [f"s{j}" for j in range(8)]
    x = pd.DataFrame(MODEL.at(XY[:8]).sample(40, rng=0), columns=names)
    x.iloc[:20, 0] = x.iloc[20:, 1] = np.nan
    table = pd.DataFrame({"station": [n.upper() for n in names], "x": XY[:8, 0], "y": XY[:8, 1]})
    forms = [
        XY[:8],
        table[::-1],
        table.set_index("station") * 1024,
        dict(zip(names, XY, strict=False)),
    ]
    first, *others = (evsim.estimate(x, incomplete="use", coordinates=xy) for xy in forms)
    for other in others:
        assert other == first
    assert "curve" in evsim.estimate(x, "cfg-sm", incomplete="use", coordinates=table).settings


X = pd.DataFrame(MODEL.at(XY[:3]).sample(30, rng=0), columns=list("abc"))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: evsim.estimate(X, coordinates={"a": (0, 0), "b": (1, 1)}), "no place for c"),
        (lambda: evsim.estimate(X, coordinates=XY), "20 places for 3"),
        (lambda: evsim.estimate(X, coordinates=np.ones((3, 2))), "All stations"),
        (lambda: evsim.estimate(X, coordinates=np.ones((3, 3))), "x and y"),
        (lambda: evsim.estimate(X, m=6, coordinates=XY[:3]), "cannot use coordinates"),
        (lambda: evsim.estimate(X, "brown_resnick-ml"), "needs coordinates"),
        (lambda: evsim.Study(MODEL, 30, "brown_resnick-ml", reps=2).run(), "needs coordinates"),
        (lambda: BrownResnick.fit(X[["a", "b"]], XY[:2]), "at least 3"),
        (lambda: BrownResnick({"p": (0, 0), "q": (0, 0), "r": (1, 1)}, 1, 1), "p and q"),
        (lambda: BrownResnick(pd.DataFrame({"lon": [8, 9], "lat": [47, 147]}), 1, 1), "Swap"),
        (lambda: BrownResnick(XY, 1, 2.5), "smoothness"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(evsim.InputError, match=words):
        call()
