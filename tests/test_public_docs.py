"""Every public function and class documents its arguments and its result, and has an example."""

import doctest
import inspect
import re

import matplotlib
import pytest

import evsim


def public_callables():
    """By name. A method that several classes inherit comes once."""
    found = {name: getattr(evsim, name) for name in evsim.__all__}
    for kind in filter(inspect.isclass, list(found.values())):
        for name, method in inspect.getmembers(kind, inspect.isroutine):
            function = getattr(method, "__func__", method)
            if not name.startswith("_") and inspect.isfunction(function):
                found[function.__qualname__] = function
    return {name: each for name, each in found.items() if not is_an_error(each)}


def is_an_error(thing):
    return inspect.isclass(thing) and issubclass(thing, Exception)


def documented(text):
    """The names that its sections Parameters and Attributes explain."""
    sections = re.findall(r"^(?:Parameters|Attributes)\n-+\n(.*?)(?:\n\n|\Z)", text, re.M | re.S)
    entries = re.findall(r"^(\w+(?:, \w+)*)(?: : .*)?\n    \S", "\n".join(sections), re.M)
    return {name for entry in entries for name in entry.split(", ")}


@pytest.mark.parametrize(("name", "thing"), public_callables().items(), ids=public_callables())
def test_arguments_and_results_are_explained_and_typed(name, thing):
    text, signature = inspect.getdoc(thing), inspect.signature(thing)
    arguments = [
        each
        for each in signature.parameters.values()
        if each.name not in ("self", "cls") and not each.name.startswith("_")
    ]
    assert {each.name for each in arguments} <= documented(text)
    if not inspect.isclass(thing) and signature.return_annotation not in (None, "None"):
        assert "Returns\n-------\n" in text
    if name != "Draw":  # which holds any objects
        types = [signature.return_annotation, *(each.annotation for each in arguments)]
        assert not {"Any", "typing.Any"} & set(map(str, types))
    assert "numpy._" not in str(signature)  # `help` would spell out ArrayLike over five lines


@pytest.mark.slow
@pytest.mark.parametrize("name", evsim.__all__)
def test_its_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    text = getattr(evsim, name).__doc__
    example = doctest.DocTestParser().get_doctest(text, {"__name__": "example"}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
