import pytest

import evsim
from evsim.cli.yaml_files import read


@pytest.mark.parametrize(
    ("word", "value"),
    [
        ("pd-pr", "pd-pr"),
        ("a b", "a b"),
        ("yes", True),
        ("No", False),
        ("null", None),
        ("~", None),
        ("-2", -2),
        ("1_0", 10),
        ("1e-3", 0.001),  # plain YAML 1.1 would take these two for text
        ("1.e3", 1000.0),
        ("e3", "e3"),
        ("nan", "nan"),
        ("'1'", "1"),
        ("!!str 1", "1"),
        ("2020-01-01", "2020-01-01"),
        ("???", "???"),
        ("${reps}", "${reps}"),
        ("[1, {a: [0.5]}]", [1, {"a": [0.5]}]),
    ],
)
def test_what_a_word_means(tmp_path, word, value):
    (tmp_path / "one.yaml").write_text(f"n: {word}")
    assert repr(read(tmp_path / "one.yaml")) == repr({"n": value})


@pytest.mark.parametrize("text", ["n: 1\nn: 2", "n: ${", "n: [1", "null: 1", "n:\n\t- 1"])
def test_what_is_no_config_is_refused(tmp_path, text):
    (tmp_path / "one.yaml").write_text(text)
    with pytest.raises(evsim.InputError, match=r"one.yaml.* is not valid YAML"):
        read(tmp_path / "one.yaml")
