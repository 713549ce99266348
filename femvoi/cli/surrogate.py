from pathlib import Path
from typing import Annotated

import typer

from femvoi.cli.console import AsJson, show, show_json
from femvoi.cli.options import Settings, StudyName, study_from


def surrogate(
    study: StudyName,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The HDF5 file to write.")],
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Build the table of modes, capacity and static readings over damage, and state its error."""
    from femvoi.workflows.model import export_surrogate

    table = export_surrogate(study_from(study, settings), out)
    *grid, modes, positions = table.modal.shapes.shape
    if as_json:
        errors = {"frequency_error": table.frequency_error, "capacity_error": table.capacity_error}
        errors["static_error"] = table.static_error
        show_json({"file": out, "grid": grid, "modes": modes} | errors)
    else:
        show(
            f"{out}: {modes} modes at {positions} positions,"
            f" on {' × '.join(map(str, grid))} nodes of damage.",
            f"Off the grid, the largest error found is {table.frequency_error:.4%} in frequency,"
            f" {table.capacity_error:.3%} in capacity and {table.static_error:.3%} in static"
            " readings.",
        )
