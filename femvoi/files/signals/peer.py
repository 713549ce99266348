"""Strong-motion records in the text format of the PEER database (.at2)."""

import re
from pathlib import Path

import numpy as np

from femvoi.errors import InputError
from femvoi.files.guards import check_size
from femvoi.files.signals.recording import Channel, Recording, seconds_in, step_rounding
from femvoi.files.signals.tabular import read_columns, watching_the_end
from femvoi.files.text import read_lines

_REAL = r"(?:\d+\.?\d*|\.\d+)(?:[ED][+-]?\d+)?"  # as Fortran writes one
AT2_COUNTS = re.compile(
    rf"NPTS *= *(\d{{1,18}})[\s,]+DT *= *((?>{_REAL}))(?!,\d) *([A-Z]*)"
    rf"|\b(\d{{1,18}})[\s,]+({_REAL})\s+NPTS, *DT",
    re.IGNORECASE,
)
_TOUCHING = re.compile(r"(?<=\d)(?=-)")  # a negative number that fills its field


def read_at2(path: Path, member: str | None) -> Recording:
    """One channel, over several values a line, below a line that gives their count and step."""
    lines = enumerate(watching_the_end(path, read_lines(path, member)), 1)
    found = next(filter(None, (AT2_COUNTS.search(line) for _, line in lines)), None)
    if found is None:
        return read_columns(path, member)
    count, written = int(found[1] or found[4]), (found[2] or found[5]).upper().replace("D", "E")
    seconds = seconds_in(found[3] or "s") or 1.0
    step = seconds * float(written)
    check_size(path, count)
    values: list[float] = []
    for number, line in lines:
        try:
            row = [
                float(word) for word in _TOUCHING.sub(" ", line).upper().replace("D", "E").split()
            ]
        except ValueError:
            if not values:  # headings, so a table
                return read_columns(path, member)
            raise InputError(
                f"{path}, line {number}: {line.strip()!r:.80} is not a line of numbers; "
                "if the file is truncated, export it again"
            ) from None
        if len(values) >= count and any(row):  # each line is a moment of several channels
            return read_columns(path, member)
        values += row
    if len(values) < count:
        raise InputError(
            f"{path}: {len(values)} of {count} samples; the file is truncated, so copy it again"
        )
    rate, rounding = 1 / step if step else None, step_rounding(written, seconds)
    channel = Channel("", "", np.array(values[:count]).view, rate, rounding=rounding)
    return Recording(str(path), [channel])
