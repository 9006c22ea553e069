"""Fits that were right in release 0.2.0 keep their values.

`python -m tests.test_released_values` prints what the installed evsim gives. With that release, it
made released/values/0.2.0.json.
"""

import json

import numpy as np
import pytest

import evsim
from tests.helpers import ROOT, dataset, random_points

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PUBLISHED = ["pickands", "pd", "ht", "cfg", "ols", "madogram", "md", "pd-pr", "cfg-pr", "cfg-bp"]
CASES = [
    *(("three", method, {}) for method in [*PUBLISHED, "power", "power-pr", "power-sm"]),
    *(("three", f"{family}-ml", {}) for family in ["logistic", "husler_reiss", "dirichlet"]),
    *(("censored", method, {}) for method in PUBLISHED),
    *(("censored", "power-pr", {"ties": ties, "rng": 3}) for ties in ["average", "max", "random"]),
    ("censored", "logistic-ml", {"ties": "average"}),
    ("three", "cfg-pr", {"m": 7, "integration": "paper", "solver": "quadprog"}),
    ("three", "cfg", {"clip": True}),
    ("three", "tail", {"k": 10}),
    ("gaps", "hybrid", {}),
    ("gaps", "hybrid-pr", {"incomplete": "drop"}),
    *(("gaps", "cfg", {"incomplete": rule}) for rule in ["drop", "use"]),
    ("gaps", "power-pr", {"incomplete": "drop"}),
    ("gaps", "power-sm", {"incomplete": "use"}),
    ("six", "cfg-pr", {}),
    ("six", "power-sm", {}),
]


def data(name):
    x = dataset("synthetic").to_numpy(copy=True)
    if name == "censored":
        return np.maximum(x, np.quantile(x, 0.6, axis=0))
    if name == "gaps":
        x[::9, 0] = x[1::11, 2] = np.nan
    return evsim.Logistic(0.6, 6).sample(40, rng=0) if name == "six" else x


def values(name, method, options):
    fit = evsim.estimate(data(name), method, **options)
    return fit.pickands(random_points(fit.dim, 4)[:4]).round(10).tolist()


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_value_stays(case):
    released = json.loads((ROOT / "tests/released/values/0.2.0.json").read_text())
    # A search for a local optimum takes another path on another processor.
    is_searched = case[0] == "six" or case[1].endswith("-sm")
    np.testing.assert_allclose(
        values(*case), released[str(case)], atol=3e-3 if is_searched else 1e-6
    )


if __name__ == "__main__":
    lines = [f"{json.dumps(str(case))}: {values(*case)}" for case in CASES]
    print("{\n" + ",\n".join(lines) + "\n}")
