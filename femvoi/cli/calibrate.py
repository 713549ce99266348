from pathlib import Path
from typing import Annotated

from typer import Argument, Option, echo

from femvoi.cli.console import AsJson, show, show_json
from femvoi.cli.options import Settings, StudyName, damage_from, names_from, study_from


def calibrate(
    study: StudyName,
    file: Annotated[Path, Argument(help="A modal history, a table of modes, or a record.")],
    fit: Annotated[
        str | None,
        Option(
            metavar="A,B",
            help="Of stiffness, vertical, horizontal, and one support's spring, as vertical.2;"
            " or none. Default: the first three.",
        ),
    ] = None,
    layout: Annotated[
        str | None, Option(metavar="NAME", help="The sensors of the shapes. Default: the first.")
    ] = None,
    damage: Annotated[
        str | None,
        Option(metavar="D1,D2", help="At the first record. Default: the prior's median in year 0."),
    ] = None,
    fs: Annotated[
        float | None, Option(metavar="HZ", help="A record's sampling rate, if it has none.")
    ] = None,
    channels: Annotated[
        str | None, Option(metavar="A,B", help="A record's channels, from left to right.")
    ] = None,
    variable: Annotated[
        str | None, Option(metavar="NAME", help="A record's array, TDMS group or sheet.")
    ] = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Fit the model and its discrepancy to measured modes, and print the lines to paste."""
    from femvoi.files.guards import fitting_in_memory
    from femvoi.files.signals.record import read_record
    from femvoi.report.calibration import calibration_summary
    from femvoi.workflows.calibration.calibrate import calibrate
    from femvoi.workflows.calibration.source import holds_modes

    loaded = study_from(study, settings)
    names = None if fit is None else [name for name in names_from(fit) if name != "none"]
    with fitting_in_memory(file):
        is_record = any(flag is not None for flag in (fs, channels, variable))
        is_record = is_record or not holds_modes(file)
        source = read_record(file, fs, names_from(channels), variable) if is_record else file
        found = calibrate(loaded, source, fit=names, layout=layout, damage=damage_from(damage))
    if as_json:
        show_json(found)
    else:
        show(*calibration_summary(found))
        echo(found.lines, nl=False)
