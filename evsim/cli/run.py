"""Run a Monte Carlo study, or resume it.

  evsim run experiment=paper
  evsim run model=logistic model.alpha=0.3,0.7 n=50,500 estimators=pd,cfg-pr output=outputs/mine

A list of values is an axis. The same command resumes.
"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from evsim.cli.groups import CONFIGS, listing
from evsim.cli.interrupt import prompt_interrupt

_RESUME = "Interrupted. Finished replications are stored: run the same command again to resume."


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
    """Returns 1 if a comparison with published values fails, or every replication of a series."""
    with prompt_interrupt(_RESUME):
        from evsim.cli import config, design, overrides
        from evsim.cli.outputs import Outputs
        from evsim.cli.settings import settings
        from evsim.study.run.backends import Backend
        from evsim.study.run.start import run_study

        named = {"experiment": options.config_name} if options.config_name else {}
        given = named | overrides.parse(options.overrides)
        values, plugins = settings(given, options.config_dir, options.multirun)
        if options.cfg:
            print(config.as_yaml(values), end="")
            return 0
        study = design.study(values, plugins)
        folder = Path(str(values["output"])).expanduser()
        where = values["backend"]
        backend = Backend(where["name"], values["n_jobs"], where.get("address"), may_share=False)
        outputs = Outputs(study, values["compare_with_paper"], values["compare_with"])
        if options.dry_run:
            from evsim.cli.dry_run import show_forecast

            show_forecast(study, folder, backend)
            return 0
        results = run_study(study, folder, backend, progress=True, more_files=outputs.files)
        in_r = [
            x["r"] for x in config.listed(values["methods"]) if isinstance(x, dict) and "r" in x
        ]
        files = list(dict.fromkeys([*config.listed(values["plugins"]), *in_r]))
        passed = outputs.show(results, folder, options.command, files)
        sys.stdout.flush()
        return 0 if passed else 1
