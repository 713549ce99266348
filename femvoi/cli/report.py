import warnings

from femvoi.cli.console import AsJson, Details
from femvoi.cli.options import RunFolder, Settings, changes_from
from femvoi.errors import FemvoiWarning, InputError


def report(
    folder: RunFolder, settings: Settings = None, as_json: AsJson = False, details: Details = False
) -> None:
    """Write a stored run's results and report.html, also for other costs or policies."""
    from femvoi.cli.outcomes import Outcome, show_results
    from femvoi.report.run_files import save_results
    from femvoi.runs.store.folder import open_run, runs_in
    from femvoi.runs.stored import result_of

    folders, outcomes = runs_in(folder), []
    for path in folders:
        result, page = result_of(open_run(path), changes_from(settings)), None
        try:
            # A stored result has no lives to draw, and its report stands.
            page = save_results(result, path) if result.lives else None
        except InputError as error:  # an archived run still has its answer
            warnings.warn(f"{error}; the report is not renewed", FemvoiWarning, stacklevel=1)
        outcomes.append(Outcome(result, {}, path, page))
    show_results(outcomes, folders != [folder], as_json, details)
