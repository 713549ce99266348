"""The files that a finished run leaves in its folder."""

import warnings
from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from femvoi.errors import FemvoiWarning
from femvoi.files.atomic import InUse, write_atomically
from femvoi.places import for_shell
from femvoi.report.csv import results_csv, strategies_csv
from femvoi.report.json import to_json
from femvoi.runs.result import Result
from femvoi.runs.store.folder import open_run, own_table
from femvoi.runs.stored import RESULTS, RESULTS_STUDY


def save_results(result: Result, folder: Path) -> Path:
    """Writes the results, the study that they answer, and the report, which is returned."""
    from femvoi.report.page import write_report  # matplotlib is slow to import

    for name, text in (
        (RESULTS, to_json(result) + "\n"),
        ("results.csv", results_csv(result)),
        ("strategies.csv", strategies_csv(result)),
        (RESULTS_STUDY, result.study.model_dump_json(indent=2, exclude_none=True) + "\n"),
    ):
        try:
            write_atomically(folder / name, text.encode())
        except InUse as error:
            hint = f"close it, then repeat the command or run: femvoi report {for_shell(folder)}"
            warnings.warn(f"{error}. It is OUT OF DATE; {hint}", FemvoiWarning, stacklevel=2)
    with own_table(replace(open_run(folder), study=result.study)), threadpool_limits(1):
        return write_report(result, folder)
