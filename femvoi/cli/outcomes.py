"""How `run`, `status` and `report` end, for one study or several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from femvoi.cli.console import show, show_json, tell
from femvoi.files.atomic import write_atomically
from femvoi.report.csv import sweep_csv
from femvoi.report.status import status_summary
from femvoi.report.sweep import comparison_summary
from femvoi.report.terminal import result_summary
from femvoi.runs.result import Result
from femvoi.runs.store.folder import open_run
from femvoi.runs.stored import status_of
from femvoi.runs.sweep import TABLE


@dataclass(frozen=True)
class Outcome:
    result: Result
    sweep: Mapping[str, Any]
    folder: Path | None
    page: Path | None = field(repr=False)


def show_results(outcomes: Sequence[Outcome], several: bool, as_json: bool, details: bool) -> None:
    results = [outcome.result for outcome in outcomes]
    if as_json:
        show_json({"runs": outcomes} if several else results[0])
    elif several:
        show(*comparison_summary(results, details))
    else:
        show(*result_summary(results[0], details))
    say = tell if as_json else show
    for outcome in outcomes:
        if outcome.page:
            say(f"Report: {outcome.page}")
    reported = [outcome.result for outcome in outcomes if outcome.page]
    if len(reported) > 1 and (folder := outcomes[0].folder):
        from femvoi.report.intervals import save_interval_plots  # matplotlib is slow to import

        if any(outcome.sweep for outcome in outcomes) or not (folder.parent / TABLE).exists():
            runs = [(outcome.sweep, outcome.result) for outcome in outcomes]
            write_atomically(folder.parent / TABLE, sweep_csv(runs).encode())
            say(f"All runs in one table: {folder.parent / TABLE}")
        for path in save_interval_plots(reported, folder.parent):
            say(f"Net value against the interval: {path}")


def show_statuses(folders: Sequence[Path], several: bool, as_json: bool) -> None:
    statuses = [status_of(open_run(folder)) for folder in folders]
    if not as_json:
        show("\n\n".join(map(status_summary, statuses)))
    elif several:
        done, total = sum(s.done for s in statuses), sum(s.total for s in statuses)
        complete = all(status.complete for status in statuses)
        show_json({"done": done, "total": total, "complete": complete, "runs": statuses})
    else:
        show_json(statuses[0])
