"""The verdict: printed digits, shares of 0 and 1, and tables as people type them."""

from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

from evsim.cli.groups import CONFIGS
from evsim.compare.printed import read_printed, split_scale

PLUGIN = """
import evsim
def noise(n, rng, level): return evsim.Draw(level + 0.001 * rng.standard_normal(), level)
def plain(data): return data
def doubled(data): return 2 * data
def both(data): return {"once": data, "twice": evsim.Interval(2 * data, 0, 1)}
def rare(data, rng): return rng.random() < 0.02
"""
STUDY = ["plugins=mine.py", "scenario=noise", "n=2", "n_jobs=1", "output=out"]


@pytest.fixture
def verdict(cli):
    Path("mine.py").write_text(PLUGIN)

    def run(table, methods="plain", levels="0.0123", status=0, reps=400):
        Path("table.csv").write_text(table, encoding="utf-8")
        words = [*STUDY, f"methods={methods}", f"scenario.level={levels}", "compare_with=table.csv"]
        done = cli("run", *words, f"reps={reps}", status=status)
        return done.out + done.err

    return run


@pytest.mark.slow
@pytest.mark.parametrize(("printed", "status"), [("0.012", 0), ("0.013", 1), ("0.0120", 1)])
def test_it_allows_for_the_digits_printed(verdict, printed, status):
    verdict(f"mean,se\n{printed},0", status=status, reps=2500)  # 0.0125 is 10 se away


@pytest.mark.slow
@pytest.mark.parametrize(
    "table",
    [
        "level,method,value\n0.0123,plain,0.0123\n,doubled,0.0246\n0.05,plain,0.050\n,doubled,0.100",
        "method,level,value\nplain.,0.0123,0.0123\ndoubled,,0.0246\nplain,0.05,0.050\ndoubled,,0.100",
        "Table 1\nlevel,plain,doubled,notes\n0.0123,1.23e-2 (0.01),2.46e-2 (0.01),see text\n0.05,"
        "5.00×10⁻² (0.01),**0.100**,\nStandard errors in parentheses.",
        "level,method,mean × 10^3,s.e.\n0.0123,plain,12.3,0.1\n0.0123,doubled,24.6,0.1\n"
        "0.05,plain,50.0,0.1\n0.05,doubled,100.0,0.1",
        "method;level=0,0123;level=0,05\nplain;1,23%;5,00%\ndoubled;2,46%;10,0%",
        "level,method,rmse,scale\n0.0123,plain,1.0,1e-3\n,doubled,1.25,100\n0.05,plain,1.0,1e-3\n"
        ",doubled,5.0,100",
    ],
)
def test_a_table_as_it_is_typed(verdict, table):
    said = verdict(table, "plain,doubled", "0.0123,0.05")
    assert "Over 4 cells" in said and "PASS, the tables are reproduced" in said


@pytest.mark.slow
def test_any_measure_of_any_quantity(verdict):
    said = verdict("quantity,bias,sd,coverage\nonce,0.0000,0.0010,\ntwice,0.0123,0.0020,1", "both")
    assert "Over 5 cells" in said
    assert "Over 1 cells" in verdict("twice\n0.0246", "both")
    assert "no column of values" in verdict("thrice\n0.0246", "both", status=1)
    assert "Over 1 cells" in verdict("method,ratio\ndoubled,12.5", "plain,doubled")


@pytest.mark.slow
def test_it_says_what_it_covers_and_what_is_doubtful(verdict):
    said = verdict("level,mean\n0.0123,0.0123\n0.0123,0.01231\n0.3,9\n0.4,9")
    assert "PASS for 2 of 4 rows" in said and "are reproduced" not in said
    assert "Rows 2 and 3 name the same cell" in said
    assert "differ in method" in verdict("mean\n0.0123", "plain,doubled", status=1)
    assert "about 10^3 times ours" in verdict("mean\n12.3", status=1)
    assert "standard deviations" in verdict("method,mean\nplain,0.0123 (0.0010)")
    assert "'about 3' as mean" in verdict("method,mean\nplain,about 3", status=2)


@pytest.mark.parametrize(("theirs", "status"), [(50, 0), (2000, 1)])
def test_a_published_share_of_0_is_binomial(verdict, theirs, status):
    verdict(f"mean,se,reps\n0.0,0,{theirs}", "rare", status=status)
    (row,) = pd.read_csv("out/comparison.csv").itertuples()
    events = round(400 * row.ours)
    probability = stats.fisher_exact([[events, 400 - events], [0, theirs]], "greater").pvalue
    assert row.z == pytest.approx(stats.norm.isf(probability / 2))


def test_a_bare_1_is_not_taken_as_rounded(verdict):
    verdict("mean\n1", "rare", status=1)
    verdict("mean\n0", levels="0.3", status=1)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.012", (0.012, None, 0.0005)),
        ("1.2e-3 (0.1)", (1.2e-3, 1e-4, 5e-5)),
        ("1.2e-3 (1e-4)", (1.2e-3, 1e-4, 5e-5)),
        ("1.2e-3 (0.0001)", (1.2e-3, 1e-4, 5e-5)),
        ("1.2 (0.1) x 10^-3", (1.2e-3, 1e-4, 5e-5)),
        (r"$1.2 \cdot 10^{-3}$", (1.2e-3, None, 5e-5)),
        ("−0.123(4)", (-0.123, 0.004, 0.0005)),
        ("95.1 (2)", (95.1, 2, 0.05)),
        ("95.1% ± 0.7", (0.951, 0.007, 0.0005)),
        ("<0.001", (0.0005, None, 0.0005)),
        ("10⁴", (1e4, None, 5e3)),
    ],
)
def test_printed_numbers(text, expected):
    assert read_printed(text, ".")[:3] == pytest.approx(expected)


@pytest.mark.parametrize(
    "heading", ["mise x 10^2", "MISE (×10⁻²)", "100*mise", "mise (%)", "mise / 0.01", "mise [1e-2]"]
)
def test_scale_factors(heading):
    assert split_scale(heading) == ("mise", 0.01)


#: In this process, which spares the start of another.
HERE = ["n_jobs=1", "backend=threads"]


@pytest.mark.slow
def test_the_trees_are_reproduced_but_not_with_a_wrong_k_or_wrong_noise(cli):
    trees = ["run", "experiment=extremal_trees", "n=200", "reps=100", "seed=5", *HERE]
    assert "PASS for 6 of 30 rows" in cli(*trees).out
    assert "Verdict: FAIL" in cli(*trees, "k=n^0.6", status=1).out
    assert "Verdict: FAIL" in cli(*trees, "scenario.noise_shape=1", status=1).out


@pytest.mark.slow
def test_the_graphs_are_reproduced_but_not_with_a_wrong_k(cli):
    graphs = ["run", "experiment=eglearn", "n=719", "only=null", "reps=20", *HERE]
    assert "PASS for 4 of 12 rows" in cli(*graphs, "k=100").out
    assert "Verdict: FAIL" in cli(*graphs, "k=20", status=1).out


@pytest.mark.slow
def test_the_clusters_are_reproduced_but_not_with_a_wrong_threshold(cli):
    blocks = ["run", "experiment=ai_blocks", "block_size=12", "scenario.renewal=1", "reps=10"]
    assert "PASS for 1 of 10 rows" in cli(*blocks, *HERE).out
    wrong = "methods=[{name:eco,options:{factor:1}}]"
    assert "Verdict: FAIL" in cli(*blocks, *HERE, wrong, status=1).out


@pytest.mark.parametrize("name", ["extremal_trees", "eglearn", "ai_blocks"])
def test_a_paper_has_at_least_its_published_replications(cli, name):
    published = pd.read_csv(CONFIGS / "experiment" / f"{name}.csv", comment="#").reps.max()
    printed = cli("run", f"experiment={name}", "--cfg", "job").out
    assert int(printed.split("\nreps: ")[1].split()[0]) >= published
