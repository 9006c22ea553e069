"""What was read: a row for each series."""

import shlex

from evsim.errors import some
from evsim.records.maxima import Maxima
from evsim.records.request import as_flags
from evsim.report import render, terminal
from evsim.report.tables import Table

_FIRST = 3


def series_table(maxima: Maxima, minima: bool, most: int | None = None) -> Table:
    """Of all series; of more than at `most`, the first few."""
    read = maxima.series
    if most and len(read) > most:
        read = read[:_FIRST]
    header = ["series", "first", "last", "step", "values", "gaps"]
    header += ["smallest" if minima else "largest", "when"]
    rows = []
    for name, each in read.iterrows():
        unit = f"× {each.unit}" if each.unit[:1].isdigit() else each.unit
        extreme = f"{each.extreme:.7g} {unit}".strip() if each["count"] else ""
        counts = [f"{each['count']:,}", f"{each.gaps:,}"]
        rows.append(
            [str(name), each["first"], each["last"], each.step, *counts, extreme, each.when]
        )
    note = ""
    if len(read) < len(maxima.series):
        note = f"These are the first of {len(maxima.series)} series. --dry-run shows all."
    return Table("What was read", header, [rows], keys=1, note=note)


def about_columns(maxima: Maxima) -> list[str]:
    """How the source was read, and which of its columns are used."""
    facts = [*maxima.notes, f"Columns used: {some(list(maxima.table), most=12)}."]
    if maxima.left_out:
        reasons = [f"{name} ({why})" for name, why in maxima.left_out.items()]
        facts.append(f"Columns left out: {some(reasons, most=12)}.")
    return facts


def show_reading(maxima: Maxima, minima: bool) -> None:
    """Print all that is known before a fit."""
    table = maxima.table
    blocks = f"Blocks: {len(table):,}, of which {len(table.dropna()):,} are complete."
    print("\n".join(map(render.printable, [*about_columns(maxima), blocks])), end="\n\n")
    terminal.show([series_table(maxima, minima)])
    print(render.printable(f"Read as with: {shlex.join(as_flags(maxima.options))}"), end="\n\n")
    for warning in maxima.warnings:
        print(f"Warning: {render.printable(warning)}\n")
