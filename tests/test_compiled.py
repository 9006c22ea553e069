import shutil
import subprocess
import sys

import pytest

from tests.helpers import ROOT

KERNEL = """
from evsim._utils.compiled import kernel
from evsim.step import step

@kernel
def outer(x):
    return step(x)
"""
STEP = "from evsim._utils.compiled import helper\n\n@helper\ndef step(x):\n    return 1 / x\n"


@pytest.mark.slow
def test_an_edit_to_a_helper_or_to_the_options_compiles_again(tmp_path):
    package = tmp_path / "evsim"
    (package / "_utils").mkdir(parents=True)
    shutil.copy(ROOT / "evsim" / "_utils" / "compiled.py", package / "_utils")
    for name, source in {"__init__": "", "outer": KERNEL, "step": STEP}.items():
        (package / f"{name}.py").write_text(source)

    def run(x):
        command = [sys.executable, "-B", "-c", f"from evsim.outer import outer; print(outer({x}))"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        return done.stdout.strip() or done.stderr

    assert run(0.0) == "inf"
    (package / "step.py").write_text(STEP.replace("1 / x", "-1 / x"))
    assert run(0.0) == "-inf"
    options = package / "_utils" / "compiled.py"
    options.write_text(options.read_text().replace('"numpy"', '"python"'))
    assert "ZeroDivisionError" in run(0.0)
