"""Run a Monte Carlo study, or resume it.

  evsim run experiment=paper
  evsim run model=logistic model.alpha=0.3,0.7 n=50,500 estimators=[pd,cfg-pr] output=outputs/mine

Any list of models, parameters, n, m, rules or seeds is an axis. The same command resumes.
"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from evsim.cli.groups import CONFIGS, listing
from evsim.cli.interrupt import prompt_interrupt

_RESUME = "Interrupted. Finished blocks are stored: run the same command again to resume."


def configure(parser: ArgumentParser) -> None:
    """Declare the arguments."""
    add = parser.add_argument
    add("overrides", nargs="*", metavar="key=value", help="see the groups and keys below")
    add("-m", "--multirun", action="store_true", help="accepted, but sweeps do not need it")
    add("-c", "--cfg", choices=["job"], help="print the resolved settings, and stop")
    add("--resolve", action="store_true", help="accepted; --cfg always resolves")
    add("-cd", "--config-dir", type=Path, metavar="DIR", help="a folder of your own YAML files")
    add("-cn", "--config-name", metavar="NAME", help="the same as experiment=NAME")
    add(
        "--dry-run", action="store_true", help="print the cells, what is stored and a time estimate"
    )
    keys = (CONFIGS / "config.yaml").read_text().partition("\n\n")[2].splitlines()
    parser.epilog = "\n  ".join([f"{listing()}\n\nkeys, with their defaults:", *keys])


def execute(options: Namespace) -> int:
    """Returns 1 if the comparison with the paper fails."""
    with prompt_interrupt(_RESUME):
        from evsim.cli import config, design, outputs, overrides
        from evsim.study.own_code.plugins import load_plugins

        named = {"experiment": options.config_name} if options.config_name else {}
        given = named | overrides.parse(options.overrides)
        settings = config.settings(given, options.config_dir)
        plugins = load_plugins(config.listed(config.resolved(settings)["plugins"]))
        design.set_parameters(settings, given, plugins)
        settings = config.resolved(settings)
        if options.cfg:
            print(config.as_yaml(settings), end="")
            return 0
        study, folder = design.study(settings, plugins), Path(str(settings["output"])).expanduser()
        if options.dry_run:
            outputs.show_forecast(study, folder, settings["n_jobs"])
            return 0
        backend = settings["backend"]
        results = study.run(
            folder,
            n_jobs=settings["n_jobs"],
            backend=backend["name"],
            address=backend.get("address"),
            progress=True,
        )
        passed = outputs.write_tables(results, folder, settings["compare_with_paper"])
        sys.stdout.flush()
        return 0 if passed else 1
