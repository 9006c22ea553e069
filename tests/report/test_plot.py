import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import evsim

X = pd.DataFrame(evsim.Logistic(0.5, 5).sample(40, rng=0), columns=["<b>", *"bcde"])


def drawn(thing):
    axes = Figure().subplots()
    assert evsim.plot(thing, axes) is axes
    return axes


def test_functions_are_drawn_by_their_dimension():
    t, a = drawn(evsim.Logistic(0.5)).lines[0].get_data()
    np.testing.assert_allclose(a, np.hypot(t, 1 - t))
    assert drawn(evsim.estimate(X.iloc[:, :3], "cfg")).collections
    np.testing.assert_allclose(
        np.unique(drawn(evsim.Logistic(0.5, 6)).images[0].get_array()), [1, 2**0.5]
    )
    with pytest.raises(evsim.InputError, match="cannot be plotted"):
        evsim.plot(X)


@pytest.mark.parametrize("dim", [2, 5])
def test_analyses_and_bands(dim):
    analysis = evsim.analyse(X.iloc[:, :dim], resamples=19, rng=0, return_periods=[10])
    assert drawn(analysis).has_data() and drawn(analysis.band).get_ylabel() == "A"
    assert "&lt;b&gt; and b" in analysis._repr_html_() and "<b>" not in analysis._repr_html_()


def test_results():
    results = evsim.Study(evsim.Logistic(0.5), [20, 40], "pd", reps=5).run()
    n, mise = drawn(results).lines[0].get_data()
    np.testing.assert_allclose(np.array([n, mise], float), results.summary()[["n", "mise"]].T)
    assert "<table" in results._repr_html_()
