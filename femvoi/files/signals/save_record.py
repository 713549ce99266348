"""A record into a file that `read_record` takes back with no further word."""

import io
from pathlib import Path

import numpy as np

from femvoi.errors import InputError
from femvoi.files.atomic import new_hdf5, write_atomically
from femvoi.files.signals.containers import FORMAT_VERSION
from femvoi.records import Record


def save_record(record: Record, path: Path) -> None:
    """Saves a record as .h5, or as .csv with a column of seconds and one for each channel."""
    if path.suffix.lower() == ".csv":
        times = np.arange(record.signals.shape[1]) / record.sampling_rate
        text, header = io.BytesIO(), ",".join(["time", *record.channels])
        digits = ["%.12g", *["%.8e"] * len(record.channels)]
        np.savetxt(text, np.vstack([times, record.signals]).T, digits, ",", "\n", header, "", "")
        write_atomically(path, text.getvalue())
    elif path.suffix.lower() in (".h5", ".hdf5"):
        with new_hdf5(path) as file:
            file["acceleration"] = record.signals.T
            file.attrs.update(
                sampling_rate=record.sampling_rate,
                channels=list(record.channels),
                format_version=FORMAT_VERSION,
            )
    else:
        raise InputError(f"{path}: a record is saved as .csv or .h5")
