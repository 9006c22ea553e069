import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

import evsim
from evsim.cli.groups import CONFIGS
from evsim.cli.yaml_files import read

PLAIN = ["n", "pd-pr", "a b", "yes", "No", "null", "1", "-2", "0.5", "010", "08", "nan", "e3"]
ODD = [
    "1e-3",
    "1.e3",
    "1_0",
    "2020-01-01",
    "1:30",
    "???",
    "${n}",
    "${",
    "'1'",
    "~",
    "<<",
    "!!str 1",
]
SCALARS = st.sampled_from(3 * PLAIN + ODD)


def mappings(values):
    pairs = st.lists(st.tuples(SCALARS, values), min_size=1, max_size=3)
    return pairs.map(lambda found: "{" + ", ".join(f"{k}: {v}" for k, v in found) + "}")


def collections(values):
    return st.lists(values, max_size=3).map(lambda found: f"[{', '.join(found)}]") | mappings(
        values
    )


def assert_read_as_by_omegaconf(file):
    try:
        expected = OmegaConf.to_container(OmegaConf.create(file.read_text()))
    except (yaml.YAMLError, OmegaConfBaseException):
        with pytest.raises(evsim.InputError, match="is not valid YAML"):
            read(file)
    else:
        assert repr(read(file)) == repr(expected)


@given(text=mappings(st.recursive(SCALARS, collections, max_leaves=4)))
def test_nested_values_mean_what_they_do_to_omegaconf(tmp_path_factory, text):
    file = tmp_path_factory.getbasetemp() / "nested.yaml"
    file.write_text(text)
    assert_read_as_by_omegaconf(file)


@pytest.mark.parametrize("line", ["n: {}", "{}: 1", "n: 1\n{}: 2"])
def test_single_words_mean_what_they_do_to_omegaconf(tmp_path, line):
    for word in PLAIN + ODD:
        (tmp_path / "one.yaml").write_text(line.format(word))
        assert_read_as_by_omegaconf(tmp_path / "one.yaml")


def test_the_built_in_files_mean_what_they_do_to_omegaconf():
    files = list(CONFIGS.rglob("*.yaml"))
    assert len(files) > 20
    for file in files:
        assert_read_as_by_omegaconf(file)
