"""Which series stand against which in a paired comparison."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import product

from evsim.checks import choice
from evsim.errors import InputError
from evsim.study.design.record import CellRecord, Design
from evsim.study.measures.series import Row


def variant_pairs(kind: str, columns: Mapping[str, Row], *names: str) -> Iterator[tuple[str, str]]:
    """A name stands for all its variants. Those that sweep the same option go together, if any do.

    `columns` holds, for each label, its options and its name under `kind`.
    """
    known = dict.fromkeys([*(each[kind] for each in columns.values()), *columns])
    chosen = [choice(kind, name, known) for name in names]
    firsts, seconds = ([k for k, c in columns.items() if name in (k, c[kind])] for name in chosen)

    def agree(a: str, b: str) -> bool:
        levels = ({columns[a][key], columns[b][key]} - {None} for key in columns[a] if key != kind)
        return chosen[1] == b or all(len(values) < 2 for values in levels)

    pairs = list(product(firsts, seconds))
    yield from [pair for pair in pairs if agree(*pair)] or pairs


def baseline_cells(
    design: Design,
    describe: Callable[[CellRecord], Row],
    against: Mapping[str, object],
    labels: Callable[[CellRecord], list[str]],
) -> Callable[..., list[CellRecord]]:
    """A function from a cell and a label to the cells, of the same draws, with that baseline."""
    for key in against:
        choice("setting that keeps the draws", key, [*design.observed, "m", "integration"])
    described = {cell.name: describe(cell) for cell in design.cells}
    matching = [c for c in design.cells if against.items() <= described[c.name].items()]
    if not matching:
        raise InputError(f"No cell has {dict(against)}. Give values from the summary.")
    loose = {"cell", *(against or ("block_size", "sliding"))}
    if not design.m_is_swept:
        loose.add("m")

    def rest(cell: CellRecord) -> tuple[object, ...]:
        return tuple(value for key, value in described[cell.name].items() if key not in loose)

    alike = defaultdict(list)
    for cell in matching:
        alike[rest(cell)].append(cell)

    def cells(cell: CellRecord, label: str) -> list[CellRecord]:
        if not against and label in labels(cell):
            return [cell]
        return [other for other in alike[rest(cell)] if label in labels(other)]

    return cells
