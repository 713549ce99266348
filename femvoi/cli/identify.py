"""`femvoi identify`: the modes of a record."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from femvoi.cli.console import AsJson, show, show_json, tell
from femvoi.cli.options import names_from


def identify(
    file: Annotated[
        Path,
        Argument(help="Text or xlsx, .npy, .npz, .mat, HDF5, UFF 58, TDMS, .lvm, .at2 or WAV."),
    ],
    fs: Annotated[
        float | None, Option(metavar="HZ", help="The sampling rate, if the file has none.")
    ] = None,
    channels: Annotated[
        str | None, Option(metavar="A,B", help="Channels by name, or by number from 1.")
    ] = None,
    band: Annotated[
        tuple[float, float] | None, Option(metavar="LO HI", help="List only these frequencies, Hz.")
    ] = None,
    variable: Annotated[
        str | None,
        Option(metavar="NAME", help="The array, TDMS group, sheet or zipped file to read."),
    ] = None,
    start: Annotated[
        float | None, Option(metavar="S", help="Begin this many seconds after the first sample.")
    ] = None,
    end: Annotated[
        float | None, Option(metavar="S", help="Stop this many seconds after the first sample.")
    ] = None,
    bridge_gaps: Annotated[
        int, Option(metavar="N", help="Interpolate across up to this many lost samples in a row.")
    ] = 0,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Save the stabilisation diagram: png, pdf or svg.")
    ] = None,
    explain: Annotated[
        bool, Option("--explain", help="Also list the dropped poles, and the settings chosen.")
    ] = False,
    decimate: Annotated[
        int | None, Option(metavar="N", help="Use this one decimation, not one for each octave.")
    ] = None,
    block_rows: Annotated[
        int | None, Option(metavar="N", help="Of the Hankel matrix; lags run to twice this.")
    ] = None,
    order: Annotated[int | None, Option(metavar="N", help="The highest model order.")] = None,
    backend: Annotated[str, Option(metavar="NAME", help="ssi or pyoma2.")] = "ssi",
    as_json: AsJson = False,
) -> None:
    """Find the frequencies, damping and shapes in a record of vibration."""
    from femvoi.files.guards import blaming, fitting_in_memory
    from femvoi.files.signals.record import read_record
    from femvoi.modal.automatic import identification as automatic

    names = names_from(channels)
    with fitting_in_memory(file):
        record = read_record(file, fs, names, variable, start, end, bridge_gaps=bridge_gaps)
        with blaming(file):
            found = automatic.identify(
                record,
                band,
                decimation=decimate,
                block_rows=block_rows,
                order=order,
                backend=backend,
            )
    if plot:
        from femvoi.report.stabilisation import stabilisation_diagram
        from femvoi.report.style import save_figure

        save_figure(stabilisation_diagram(found, record, file.name), plot)
        tell(f"Saved the stabilisation diagram to {plot}")
    if as_json:
        show_json(found)
        return

    from femvoi.report import modes

    show(modes.summary(found))
    if found.modes:
        show(modes.modes_table(found), *modes.shapes_tables(found))
    if explain:
        show(modes.dropped_table(found), modes.settings_table(found))
    elif found.dropped:
        show("--explain lists the poles that were dropped, and why.")
