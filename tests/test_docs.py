"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import re
import shlex
import shutil
from argparse import ArgumentParser
from importlib import import_module
from pathlib import Path

import pytest
import yaml

import evsim
from tests.helpers import EXAMPLES, ROOT

every_page = pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
BLOCK = re.compile(r"(<!-- not run -->\n)?```(\w+)\n(.*?)```", re.DOTALL)


@every_page
def test_examples_run(cli, page):
    shutil.copytree(EXAMPLES, "examples")
    names, printed = {"__name__": "example"}, ""
    for skipped, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if skipped:
            continue
        if named := re.match(r"# (\S+/\S+)\n", code):
            file = Path(named[1])
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(code)
        elif language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "sh":
            commands = [shlex.split(line, comments=True) for line in code.splitlines()]
            printed = "".join(cli(*words[1:]).out for words in commands if words[0] == "evsim")
        elif language == "output":
            assert " ".join(code.split()) in " ".join(printed.split())


@every_page
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


@every_page
def test_commands_mean_the_same_in_bash_and_zsh(page):
    # zsh refuses a pattern that matches no file, and takes no comment at its prompt.
    for _, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        unquoted = re.sub(r"'[^']*'|\"[^\"]*\"", "", code)
        assert language != "sh" or not re.search(r"[][(){}*?#]", unquoted), code


def listed(heading):
    """The names in the first column of the reference's tables under one heading."""
    text = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    section = text.split(f"# {heading}\n")[1].split("\n#")[0]
    first_cells = re.findall(r"^\|([^|]*)", section, re.MULTILINE)
    return {name for cell in first_cells for name in re.findall(r"`([^`]+)`", cell)}


def test_the_reference_has_every_public_name():
    assert listed("Python") == set(evsim.__all__) - {"__version__"}


def test_the_reference_has_every_config_key():
    config = yaml.safe_load((ROOT / "configs/config.yaml").read_text(encoding="utf-8"))
    groups = {path.name for path in (ROOT / "configs").glob("[a-z]*/")}
    assert listed("Config keys") == set(config) - {"defaults"} | groups


@pytest.mark.parametrize("command", ["new", "run", "report", "replay", "sample", "fit"])
def test_the_reference_has_every_flag(command):
    parser = ArgumentParser(add_help=False)
    import_module(f"evsim.cli.{command}").configure(parser)
    flags = {flag for action in parser._actions for flag in action.option_strings}
    assert listed(f"evsim {command}") == flags
