"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import re
import runpy
import shlex
import shutil
from argparse import SUPPRESS
from pathlib import Path

import pytest
import yaml

import evsim
from evsim.cli import COMMANDS, parser_of
from tests.helpers import EXAMPLES, ROOT

MANUAL = sorted((ROOT / "docs").rglob("*.md"))
every_page = pytest.mark.parametrize(
    "page", [*sorted(ROOT.glob("*.md")), *MANUAL], ids=lambda page: page.name
)
BLOCK = re.compile(r"(<!-- not run -->\n)?```(\S+).*?\n(.*?)```", re.DOTALL)


@pytest.mark.slow
@every_page
@pytest.mark.usefixtures("blank_figures")
def test_examples_run(cli, capsys, page):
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
            printed = capsys.readouterr().out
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


def test_the_manual_is_short():
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in MANUAL) <= 20_000


def test_the_reference_has_every_public_name():
    site = runpy.run_path(str(ROOT / "docs/conf.py"))
    listed = re.findall(r"^   (\w+)$", site["api_index"](), re.MULTILINE)
    assert sorted(listed) == sorted(set(evsim.__all__) - {"__version__"})


def test_the_reference_has_every_config_key():
    text = (ROOT / "docs/reference/config.md").read_text(encoding="utf-8")
    first_cells = re.findall(r"^\|([^|]*)", text, re.MULTILINE)
    listed = {name for cell in first_cells for name in re.findall(r"`([^`]+)`", cell)}
    config = yaml.safe_load((ROOT / "configs/config.yaml").read_text(encoding="utf-8"))
    groups = {path.name for path in (ROOT / "configs").glob("[a-z]*/")}
    assert listed == set(config) - {"defaults"} | groups


@pytest.mark.parametrize("command", COMMANDS)
def test_the_reference_has_every_flag(command):
    assert f"{{command-help}} {command}\n" in (ROOT / "docs/reference/commands.md").read_text()
    for action in parser_of(command)._actions:
        assert action.help not in (None, SUPPRESS), action.dest


def test_the_citation_has_the_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == evsim.__version__
