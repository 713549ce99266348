"""What every command prints with: results on standard output, all else on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Details = Annotated[bool, typer.Option("--details", help="Print every table after the verdict.")]


def show(*parts: Any) -> None:
    """Print strings and rich tables. Brackets in a user's text stay text."""
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 80
    for part in parts:
        if isinstance(part, Table):
            from femvoi.report.fitting import fitted

            for number, piece in enumerate(fitted(part, console.width)):
                console.print(piece, new_line_start=number > 0)
        else:  # in a file, a path or a line to paste stays whole
            console.print(part, soft_wrap=isinstance(part, str) and not console.is_terminal)


def show_json(result: Any) -> None:
    from femvoi.report.json import to_json

    typer.echo(to_json(result))


def tell(message: str) -> None:
    typer.echo(message, err=True)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """Yields `advance(done, total)`. Without a terminal, it prints a line for each tenth."""
    from datetime import timedelta

    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("left"),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.is_terminal,
    )
    last = (0, 0)

    def advance(done: int, total: int) -> None:
        nonlocal last
        if not bar.tasks:
            bar.add_task(description, total=total, completed=done)
        elif total != last[1] or done < last[0]:
            bar.reset(bar.task_ids[0], total=total, completed=done)
        else:
            bar.update(bar.task_ids[0], completed=done)
            if not console.is_terminal and 10 * done // total > 10 * last[0] // total:
                seconds = bar.tasks[0].time_remaining
                left = f", {timedelta(seconds=round(seconds))} left" if seconds else ""
                tell(f"{description}: {done}/{total}{left}")
        last = (done, total)

    with bar:
        yield advance
