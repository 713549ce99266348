import atexit
import gc
from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from femvoi.cli.console import AsJson, show, show_json, tell
from femvoi.cli.options import Seed, Settings, StudyName, names_from, study_from
from femvoi.errors import InputError


def update(
    study: StudyName,
    file: Annotated[
        Path | None,
        Argument(
            help="A table of year or date, f1,f2,… in Hz, and perhaps temperature, shapes and"
            " gauges' readings."
        ),
    ] = None,
    inspections: Annotated[
        Path | None, Option(metavar="TABLE", help="Past results: year or date, D1,D2,… and cv.")
    ] = None,
    append: Annotated[
        Path | None, Option(metavar="RECORD", help="First identify this record and add it to FILE.")
    ] = None,
    year: Annotated[float | None, Option(metavar="Y", help="When RECORD was taken.")] = None,
    date: Annotated[
        str | None, Option(metavar="2025-03-01", help="The same as a date, perhaps with T14:30.")
    ] = None,
    temperature: Annotated[
        float | None, Option(metavar="CELSIUS", help="The bridge's, when RECORD was taken.")
    ] = None,
    fs: Annotated[
        float | None, Option(metavar="HZ", help="RECORD's sampling rate, if it has none.")
    ] = None,
    channels: Annotated[
        str | None, Option(metavar="A,B", help="RECORD's channels, from left to right.")
    ] = None,
    variable: Annotated[
        str | None, Option(metavar="NAME", help="RECORD's array, TDMS group or sheet.")
    ] = None,
    layout: Annotated[
        str | None, Option(metavar="NAME", help="The installed sensors. Default: the first layout.")
    ] = None,
    now: Annotated[
        str | None,
        Option(metavar="Y", help="The present year or date. Default: the latest data's."),
    ] = None,
    threshold: Annotated[
        float | None, Option(metavar="HAZARD", help="For the threshold policy, as a run found it.")
    ] = None,
    false_alarms: Annotated[
        float | None, Option(metavar="RATE", help="How many a year, at most. Default: the study's.")
    ] = None,
    details: Annotated[
        bool, Option("--details", help="Also the parameters, biases and yearly hazards.")
    ] = False,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Save a figure as .png, .svg or .pdf.")
    ] = None,
    seed: Seed = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Test a real modal history for changes, learn the deterioration, and advise on repair."""
    # Most of the time goes to imports, whose objects the collector would search again and again.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    from femvoi.report.update import update_summary
    from femvoi.workflows.advice.update import update

    of_record = (year, date, temperature, fs, channels, variable)
    if append is None and any(flag is not None for flag in of_record):
        flags = "--year, --date, --temperature, --fs, --channels and --variable"
        raise InputError(f"{flags} describe the record of --append")
    if false_alarms is not None:
        settings = [*(settings or []), f"false_alarms={false_alarms}"]
    loaded = study_from(study, settings, seed=seed)
    present = None if now is None else _year_or_date(now)
    if append is not None:
        from femvoi.files.guards import fitting_in_memory
        from femvoi.files.signals.record import read_record
        from femvoi.workflows.advice.append import append_record

        taken = year if date is None else _date(date, "--date")
        if file is None:
            raise InputError("--append needs the FILE of a modal history, which it may start")
        if taken is None or None not in (year, date):
            raise InputError("--append needs either --year, counted from year 0, or --date")
        names = names_from(channels)
        with fitting_in_memory(append):
            record = read_record(append, fs, names, variable)
            modes = append_record(
                loaded, file, record, taken, layout=layout, temperature=temperature
            )
        added = ", ".join(f"{hertz:.4f}" if hertz > 0 else "missed" for hertz in modes.frequencies)
        tell(f"Added {date or f'year {year:g}'} to {file}: {added} Hz")
    found = update(
        loaded, file, inspections=inspections, layout=layout, now=present, threshold=threshold
    )
    if plot:
        from femvoi.report.style import save_figure
        from femvoi.report.update_figure import update_figure

        save_figure(update_figure(found), plot)
    if as_json:
        show_json(found)
    else:
        show(*update_summary(found, details))


def _year_or_date(text: str) -> float | datetime:
    try:
        return float(text)
    except ValueError:
        return _date(text, "--now")


def _date(text: str, flag: str) -> datetime:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag}: write a date as 2025-03-01, not {text!r:.40}") from None
