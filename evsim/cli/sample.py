"""Draw from a model or a saved fit, as CSV.

evsim sample model=husler_reiss model.variogram=2 model.dim=4 n=1000 seed=1 output=draws.csv
evsim sample outputs/mine/fit.json -n 1000 --seed 1 --margins gumbel
evsim sample outputs/mine/joint.json -n 10000 --given dover=4.5
"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evsim.cli.groups import listing
from evsim.cli.lists import levels
from evsim.errors import InputError, unknown

if TYPE_CHECKING:
    import numpy as np

_KEYS = ("n", "seed", "margins", "output", "plugins")


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    add = parser.add_argument
    add("source", nargs="*", help="a fit.json, a joint.json, or model=NAME and model.KEY=VALUE")
    add("-n", "--n", type=int, default=1000, help="the number of draws (default: 1000)")
    add("--seed", type=int, default=0, help="default: 0")
    add("--margins", help="uniform (default), frechet or gumbel; not for joint.json")
    given = "for joint.json: levels that every draw exceeds"
    add("--given", action="append", default=[], metavar="NAME=X,...", help=given)
    add("-o", "--output", metavar="FILE", help="default: standard output")
    add("--plugins", nargs="+", default=[], metavar="FILE", help="files with your own models")
    add("-cd", "--config-dir", type=Path, metavar="DIR", help="a folder of your own YAML files")
    parser.epilog = f"Each option may also be written key=value.\n\n{listing(groups=['model'])}"


def execute(options: Namespace) -> int:
    """Write the draws, one a row, under a header."""
    import numpy as np

    from evsim._utils.checks import generator, integer
    from evsim._utils.files import csv_text, write_files
    from evsim.cli.overrides import parse
    from evsim.margins.joint import Joint
    from evsim.models.model import MOST_VALUES

    files = [word for word in options.source if "=" not in word or Path(word).exists()]
    given = parse(word for word in options.source if word not in files)
    for key in given:
        if key.partition(".")[0] != "model" and key not in _KEYS:
            raise unknown("key", key, ["model", f"model.{key}", *_KEYS])
    n, seed, margins, output, plugins = (given.pop(key, getattr(options, key)) for key in _KEYS)
    model = _model(files, given, plugins, options.config_dir)
    n = integer("n", n, 1, MOST_VALUES // 10 // model.dim)
    rng = generator(integer("seed", seed, 0))
    if isinstance(model, Joint):
        if margins is not None:
            raise InputError(
                f"{files[0]} has its own margins. Leave --margins out, or draw from fit.json."
            )
        draws = model.sample(n, rng, given=levels("--given", options.given)).to_numpy()
    elif options.given:
        raise InputError("--given takes levels in units, which need a joint.json. Name one.")
    else:
        draws = _of_copula(model, n, rng, "uniform" if margins is None else margins)
    names = getattr(model, "columns", None) or [f"x{j + 1}" for j in range(model.dim)]
    text = csv_text(names, map(np.ndarray.tolist, draws))
    if output is None:
        sys.stdout.write(text)
    else:
        write_files({Path(str(output)): text})
    return 0


def _of_copula(model: object, n: int, rng: "np.random.Generator", margins: str) -> "np.ndarray":
    import numpy as np

    from evsim._utils.checks import choice
    from evsim.models.model import MARGINS, Family, to_margins
    from evsim.study.steps.mechanisms import ModelMechanism

    if isinstance(model, Family):
        return model.sample(n, rng, margins=margins)
    uniform = ModelMechanism.of(model).sample(n, rng)
    return to_margins(-np.log(uniform), choice("margins", margins, MARGINS))


def _model(files: list[str], given: dict[str, Any], plugin_files: object, own: Path | None) -> Any:
    from evsim.cli import design
    from evsim.cli.settings import settings
    from evsim.loading import load

    if len(files) + bool(given) != 1:
        raise InputError("Name one thing to draw from: a fit.json, a joint.json, or model=NAME.")
    if files:
        return load(files[0])
    first, *others = design.models(*settings(given | {"plugins": plugin_files}, own))
    if others:
        raise InputError(
            f"These values make {1 + len(others)} models. Give one for each parameter."
        )
    return first
