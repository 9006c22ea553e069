"""A figure of a fit's page, with the words that stand under it."""

from typing import NamedTuple

from matplotlib.figure import Figure


class Picture(NamedTuple):
    """The `explanation` says how to read the `figure`."""

    figure: Figure
    explanation: str
