"""Measured modes from a modal history, a bare row of frequencies, or one record."""

import warnings
from contextlib import suppress
from datetime import date
from itertools import islice
from pathlib import Path

import numpy as np

from femvoi.errors import InputError
from femvoi.files.tables.header import name_and_unit
from femvoi.files.tables.matlab import is_matlab
from femvoi.files.tables.modal_history import ModalHistory, history_in
from femvoi.files.tables.mode_rows import names_modes
from femvoi.files.tables.rows import open_rows
from femvoi.files.tables.table import read_table
from femvoi.modal.automatic.identification import identify
from femvoi.records import Record


def holds_modes(path: Path) -> bool:
    """Whether the file is a table with headings such as `f1` or `mode,frequency`, not a record."""
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        if is_matlab(path):
            table = read_table(path)  # of one row, if `f` is only a record's sampling rate
            return names_modes(table.names) and not (len(table) == 1 and path.stat().st_size > 4096)
        with open_rows(path, None) as (_, _, rows):
            return any(
                names_modes([name_and_unit(cell.lstrip(" #%"))[0] for cell in cells])
                for _, cells in islice(rows, 50)
            )
    return False


def history_of(source: Path | Record, start: date | None) -> ModalHistory:
    """The records that hold a frequency, in the order of time."""
    if isinstance(source, Record):
        modes = identify(source).modes
        frequencies = np.array([[mode.frequency for mode in modes]])
        shapes = np.reshape([mode.shape for mode in modes], (1, -1, len(source.channels)))
        unknown = np.full(1, np.nan)
        history = ModalHistory(np.zeros(1), frequencies, shapes, unknown, unknown, "the record")
    else:
        history = history_in(read_table(source), start, timeless=True)
    rows = np.flatnonzero(np.isfinite(history.frequencies).any(axis=1))
    if not len(rows):
        raise InputError(f"{history.source}: shows no frequency to fit the model to")
    return history.take(rows[np.argsort(history.years[rows], kind="stable")])
