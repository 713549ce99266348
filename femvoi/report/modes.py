"""The modes of a record as tables."""

import numpy as np
from rich import box
from rich.table import Table
from rich.text import Text

from femvoi.modal.automatic.identification import Identification


def summary(found: Identification) -> str:
    low, high = found.band
    return (
        f"{_count(len(found.modes), 'mode')} from {low:.3g} to {high:.3g} Hz, in "
        f"{_count(len(found.channels), 'channel')} of {found.samples:,} samples "
        f"at {found.sampling_rate:.6g} Hz"
    )


def modes_table(found: Identification) -> Table:
    table = _table("Mode", "Frequency, Hz", "Damping, %", "Complexity")
    table.caption = "± one standard error"
    if any(mode.doubtful for mode in found.modes):
        table.caption += "; ? may be the filter"
    for number, mode in enumerate(found.modes, 1):
        frequency = _with_error(mode.frequency, mode.frequency_se)
        damping = _with_error(100 * mode.damping, 100 * mode.damping_se)
        table.add_row(
            f"{number}{'?' * mode.doubtful}", frequency, damping, f"{mode.complexity:.2f}"
        )
    return table


def shapes_tables(found: Identification) -> list[Table]:
    """Eight modes to a table, which fit a terminal."""
    tables = []
    for start in range(0, len(found.modes), 8):
        modes = found.modes[start : start + 8]
        table = _table("Shape", *(str(start + 1 + index) for index in range(len(modes))))
        for index, channel in enumerate(found.channels):
            entries = (mode.shape[index] for mode in modes)
            cells = (f"{e:.0e}" if 0 < abs(e) < 1e-3 else f"{e:.3f}" for e in entries)
            table.add_row(Text(channel), *cells)
        tables.append(table)
    return tables


def dropped_table(found: Identification) -> Table:
    table = _table("Dropped, Hz", "Damping, %", "Why")
    table.columns[-1].justify = "left"
    for column in found.dropped:
        table.add_row(f"{column.frequency:#.4g}", f"{100 * column.damping:.2f}", column.reason)
    return table


def settings_table(found: Identification) -> Table:
    table = _table("From, Hz", "To, Hz", "Decimation", "Block rows", "Order")
    for octave in found.octaves:
        settings = (octave.decimation, octave.block_rows, octave.order)
        table.add_row(f"{octave.low:.3g}", f"{octave.high:.3g}", *map(str, settings))
    return table


def _table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, justify="right", overflow="fold")
    return table


def _with_error(value: float, error: float) -> str:
    decimals = int(np.clip(1 - np.floor(np.log10(max(error, 1e-9))), 0, 7))
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def _count(number: int, noun: str) -> str:
    return f"{number or 'No'} {noun}{'s' * (number != 1)}"
