"""A table of capacity over damage: `D1,D2,…,capacity`, with a row for each node of a grid."""

from pathlib import Path

import numpy as np

from femvoi.arrays import Floats
from femvoi.errors import InputError
from femvoi.files.tables.table import Table, read_table


def read_capacity(path: Path, entries: int) -> tuple[tuple[Floats, ...], Floats]:
    """The damage along each of the `entries`, and the capacity [*grid], in any row order."""
    table = read_table(path)
    columns = _columns(table, entries)
    cells = np.column_stack([table.numbers(column) for column in columns])
    for row, k in np.argwhere(~(np.isfinite(cells) & (cells >= 0)))[:1].tolist():
        cause = "has no value" if np.isnan(cells[row, k]) else f"cannot be {cells[row, k]:g}"
        raise InputError(f"{table.place(row, columns[k])}: {cause}")
    axes = tuple(np.unique(column) for column in cells.T[:-1])
    shape = tuple(map(len, axes))
    places = np.ravel_multi_index(tuple(map(np.searchsorted, axes, cells.T)), shape)
    filled, first, back = np.unique(places, return_index=True, return_inverse=True)
    for row in np.flatnonzero(cells[:, -1] != cells[first[back], -1])[:1].tolist():
        other = table.lines[first[back[row]]]
        raise InputError(f"{table.place(row)}: line {other} gives this damage another capacity")
    if len(filled) < np.prod(shape):
        gap = np.unravel_index(np.sum(filled == np.arange(len(filled))), shape)
        node = ", ".join(f"D{k + 1} = {axes[k][i]:g}" for k, i in enumerate(gap))
        raise InputError(f"{table.source}: no row for {node}; every combination needs one")
    in_percent = table.columns[columns[-1]].unit == "%"
    return axes, cells[first, -1].reshape(shape) / (100 if in_percent else 1)


def _columns(table: Table, entries: int) -> list[int]:
    """The column of each entry's damage, and then that of the capacity."""
    damage = [table.find(f"D{k}", f"D_{k}", f"damage{k}", f"damage_{k}") for k in range(1, 5)]
    if damage[0] is None:
        damage[0] = table.find("D", "damage")
    capacity = table.find("capacity", "R")
    named = [column for column in (*damage[:entries], capacity) if column is not None]
    if all(column is None for column in damage[entries:]):
        if len(named) == entries + 1:
            return named
        # Under other names or none, the usual order holds, unless a known name contradicts it.
        usual = [i for i, column in enumerate(table.columns) if column.kind == "number"]
        known = zip((*damage[:entries], capacity), usual, strict=False)
        if len(usual) == entries + 1 and all(found in (None, at) for found, at in known):
            return usual
    wanted = ", ".join(f"D{k}" for k in range(1, entries + 1))
    found = ", ".join(filter(None, table.names)) or f"{len(table.columns)} without names"
    raise InputError(
        f"{table.source}: the study's damage entries need the columns {wanted} and capacity,"
        f" but the table has {found}"
    )
