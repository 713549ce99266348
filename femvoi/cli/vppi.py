from pathlib import Path
from typing import Annotated

import typer

from femvoi.cli.console import AsJson, show, show_json
from femvoi.cli.options import Settings, StudyName, study_from
from femvoi.errors import InputError

Guesses = Annotated[
    bool,
    typer.Option("--sensitivity", help="Also move each guessed input, and value each parameter."),
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Draw --sensitivity's tornado.")]


def vppi(
    study: StudyName,
    settings: Settings = None,
    as_json: AsJson = False,
    guesses: Guesses = False,
    plot: Plot = None,
) -> None:
    """Find the decision without monitoring, and the most that monitoring can save."""
    from femvoi.report.terminal import bounds_summary
    from femvoi.runs.result import vppi
    from femvoi.workflows.sensitivity import Sensitivity, sensitivity

    if plot and not guesses:
        raise InputError("--plot has no effect without --sensitivity")
    loaded = study_from(study, settings)
    bounds = sensitivity(loaded) if guesses else vppi(loaded)
    parts = bounds_summary(bounds, loaded)
    if isinstance(bounds, Sensitivity):
        from femvoi.report.sensitivity import sensitivity_summary

        parts += sensitivity_summary(bounds.sensitivity)
        if plot:
            from femvoi.report.style import save_figure
            from femvoi.report.tornado import tornado_figure

            save_figure(tornado_figure(bounds.sensitivity, loaded.currency), plot)
    if as_json:
        show_json(bounds)
    else:
        show(*parts)
