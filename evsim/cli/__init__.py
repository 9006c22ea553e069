"""The `evsim` command. Each command's module imports the mathematics only when it runs."""

import argparse
import gc
import io
import logging
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import evsim
from evsim.cli import fit, new, replay, report, run, sample
from evsim.cli.groups import listing
from evsim.errors import EvsimError, InputError, unknown

COMMANDS = {
    "new": new,
    "run": run,
    "report": report,
    "replay": replay,
    "fit": fit,
    "sample": sample,
}
_NEGATIVE = re.compile(r"-(\d|\.\d|inf)", re.IGNORECASE)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}. See `{self.prog} --help`.")


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _show_warning(record.getMessage())


_NOTICES = _Notices()


def command() -> NoReturn:
    """The installed command: `main`, in a process of its own."""
    # numba and Hydra make many objects that last. Searching them for garbage, at the start and
    # again at the exit, would double the time of a short command.
    gc.set_threshold(200_000)
    # After Ctrl-C this helper process tidies up as it should, but would complain of having to.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may lack the letters of users' names
        sys.stdout.reconfigure(errors="backslashreplace")
    status = main()
    gc.freeze()
    sys.exit(status)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status: 2 for bad input, 1 for any other failure."""
    # evsim runs its own workers; idle BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logging.getLogger("evsim").addHandler(_NOTICES)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return _dispatch(list(sys.argv[1:] if arguments is None else arguments))
    except EvsimError as error:
        print(f"evsim: error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except MemoryError:
        print("evsim: error: Out of memory. Lower n, m or the number of workers.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("evsim: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as with `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        print(f"evsim: error: {error}. Check the path and the free space.", file=sys.stderr)
        return 1
    finally:
        logging.getLogger("evsim").removeHandler(_NOTICES)


def _dispatch(arguments: list[str]) -> int:
    if not arguments or arguments[0] in ("-h", "--help", "help"):
        print(_overview())
        return 0
    name, *rest = arguments
    if name == "--version":
        print(f"evsim {evsim.__version__}")
        return 0
    if name not in COMMANDS:
        raise unknown("command", name, COMMANDS)
    parser = parser_of(name)
    options, extra = parser.parse_known_intermixed_args(_spelt_out(rest, name == "fit"))
    if extra:
        flags = re.findall(r"(?<=\[)--?[\w-]+|(?<=, )--[\w-]+", parser.format_help())
        raise unknown("option", extra[0], dict.fromkeys(flags))
    options.command = ["evsim", *arguments]
    status: int = COMMANDS[name].execute(options)
    return status


def parser_of(name: str) -> argparse.ArgumentParser:
    """Of one of the `COMMANDS`."""
    module, layout = COMMANDS[name], argparse.RawDescriptionHelpFormatter
    parser = _Parser(f"evsim {name}", description=module.__doc__, formatter_class=layout)
    module.configure(parser)
    return parser


def _spelt_out(words: list[str], is_fit: bool) -> list[str]:
    """argparse would take "--na -999,-99" for two options, and some abbreviations for ambiguous."""
    spelt: list[str] = []
    for word in words:
        flag, equals, value = word.partition("=")
        if spelt and re.fullmatch(r"--[\w-]+", spelt[-1]) and _NEGATIVE.match(word):
            spelt[-1] += f"={word}"
        elif is_fit and flag in fit.ABBREVIATIONS:
            spelt.append(fit.ABBREVIATIONS[flag] + equals + value)
        else:
            spelt.append(word)
    return spelt


def _overview() -> str:
    lines = [
        f"  {name:8}{str(module.__doc__).splitlines()[0]}" for name, module in COMMANDS.items()
    ]
    return "\n".join(
        [
            "usage: evsim COMMAND [--help] ...\n",
            "Estimate multivariate extreme-value copulas, and study the estimators.\n",
            "commands:",
            *lines,
            f"\n{listing()}\n",
            "examples:\n  evsim run experiment=paper\n  evsim fit maxima.csv --output outputs/mine",
        ]
    )


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"evsim: warning: {message}", file=sys.stderr)
