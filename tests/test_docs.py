"""The examples in the README and in docs/ run, and their links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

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
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "yaml":
            file = Path(code.splitlines()[0].removeprefix("# "))
            file.parent.mkdir(parents=True)
            file.write_text(code)
        elif language == "sh":
            commands = [shlex.split(line, comments=True) for line in code.splitlines()]
            printed = "".join(cli(*words[1:]).out for words in commands if words[0] == "evsim")
        elif language == "output":
            assert " ".join(code.split()) in " ".join(printed.split())


@every_page
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
