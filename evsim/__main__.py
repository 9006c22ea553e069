"""`python -m evsim` is the `evsim` command."""

from evsim.cli import command

if __name__ == "__main__":
    command()
