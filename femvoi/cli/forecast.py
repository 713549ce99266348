from pathlib import Path
from typing import Annotated

import typer

from femvoi.cli.console import AsJson, show, show_json


def forecast(
    file: Annotated[Path, typer.Argument(help="A table of times or dates, and values.")],
    model: Annotated[
        Path | None, typer.Option(help="A TOML file of settings. The rest are estimated.")
    ] = None,
    column: Annotated[str | None, typer.Option(help="The name of the column of values.")] = None,
    time: Annotated[str | None, typer.Option(help="The name of the column of times.")] = None,
    ahead: Annotated[int, typer.Option(min=0, max=100_000, help="Steps past the end.")] = 1,
    periods: Annotated[
        list[str] | None,
        typer.Option("--period", metavar="P", help="day, week, year, a time, or none. Repeatable."),
    ] = None,
    combination: Annotated[
        str | None, typer.Option(help="mixture, or as published: precision or arithmetic.")
    ] = None,
    plot: Annotated[Path | None, typer.Option(help="Save a figure as .png, .svg or .pdf.")] = None,
    every_step: Annotated[bool, typer.Option("--all", help="Print every step.")] = False,
    as_json: AsJson = False,
) -> None:
    """Forecast a monitored series, and the reliability that follows from it."""
    from femvoi.companions.forecasting.forecast import forecast as run_forecast
    from femvoi.companions.forecasting.model_file import ForecastModel, load_forecast_model
    from femvoi.files.guards import blaming
    from femvoi.files.tables.series import read_series
    from femvoi.files.toml import validate
    from femvoi.report.forecast import describe_forecast

    settings = load_forecast_model(model) if model else ForecastModel()
    flags = {"combination": combination, "periods": [] if periods == ["none"] else periods or None}
    if given := {key: value for key, value in flags.items() if value is not None}:
        changed = settings.model_dump(exclude_unset=True) | given
        settings = validate(ForecastModel, changed, "the command line")
    series = read_series(file, column, time)
    with blaming(file):
        result = run_forecast(series, settings, ahead)
    if plot:
        from femvoi.report.forecast_figure import forecast_figure
        from femvoi.report.style import save_figure

        save_figure(forecast_figure(result), plot)
    if as_json:
        show_json(result)
    else:
        show(*describe_forecast(result, every_step))
