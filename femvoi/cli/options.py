"""The arguments that several commands share."""

import re
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from femvoi.cli.console import tell
from femvoi.errors import InputError

if TYPE_CHECKING:
    from femvoi.runs.engines.engine import Engine
    from femvoi.study.schema import Study

StudyName = Annotated[str, typer.Argument(metavar="STUDY", help="A preset's name or a TOML file.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a dotted key of the study. Repeatable."
    ),
]
Damage = Annotated[
    str | None,
    typer.Option(metavar="D1,D2", help="One value for each damage entry. Default: intact."),
]
Histories = Annotated[int | None, typer.Option(min=1, help="How many lives to simulate.")]
Seed = Annotated[int | None, typer.Option(min=0, help="In place of the study's seed.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Default: every core that is allowed.")]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Keep the work here. The same command again resumes it."),
]
RunFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of a run.")]
Executor = Annotated[str, typer.Option(metavar="local|slurm", help="Where to compute.")]
Shard = Annotated[str | None, typer.Option(metavar="I/N", help="Compute only part I of N, from 1.")]
Detach = Annotated[bool, typer.Option("--detach/--wait", help="Slurm: return after submitting.")]
Partition = Annotated[str | None, typer.Option(metavar="NAME", help="Slurm: the partition.")]
Account = Annotated[str | None, typer.Option(metavar="NAME", help="Slurm: the account to charge.")]
Time = Annotated[str | None, typer.Option(metavar="MINUTES|HH:MM:SS", help="Slurm: for each job.")]
Memory = Annotated[str | None, typer.Option(metavar="SIZE", help="Slurm: a job's, as 4G; or none.")]
Jobs = Annotated[int | None, typer.Option(min=1, help="Slurm: the most jobs in the array.")]


def study_from(name: str, settings: list[str] | None, **flags: int | None) -> "Study":
    from femvoi.study.load import load_study

    return load_study(name, changes_from(settings, **flags))


def changes_from(settings: list[str] | None, **flags: int | None) -> dict[str, Any]:
    """The changes of `--set` by dotted key. `flags` are top-level keys, and win over them."""
    from femvoi.study.load import parse_settings

    given = {key: value for key, value in flags.items() if value is not None}
    return parse_settings(settings or []) | given


def engine_from(
    workers: int | None = None,
    executor: str = "local",
    shard: str | None = None,
    detach: bool = False,
    **cluster: str | int | None,
) -> "Engine":
    """The engine that the flags ask for. `cluster` wins over the study's [cluster] keys."""
    from femvoi.files.toml import validate
    from femvoi.runs.engines.engine import Engine
    from femvoi.study.keys.cluster import Cluster

    given = {key: value for key, value in cluster.items() if value is not None}
    if given and executor == "local":
        raise InputError(f"--{next(iter(given))} has no effect without --executor slurm")
    part = None
    if shard is not None:
        if not (numbers := re.fullmatch(r"\s*(\d+)\s*/\s*(\d+)\s*", shard)):
            raise InputError(f"--shard {shard}: write it as I/N, such as 1/4")
        part = int(numbers[1]), int(numbers[2])
    return Engine(workers, executor, part, not detach, validate(Cluster, given, "Slurm flags"))


@contextmanager
def resumable(out: Path | None) -> Iterator[None]:
    """Ends the command at Ctrl-C with a word on how to go on."""
    pressed = False

    def interrupt(*_: Any) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    usual = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except BaseException:  # compiled code may turn the interrupt into any other error
        if not pressed:
            raise
        if out is None:
            tell("Interrupted. Nothing was kept; with --out DIR, a run can be resumed.")
        else:
            tell(f"Interrupted. Finished work is kept in {out}; the same command again resumes it.")
        raise typer.Exit(130) from None
    finally:
        signal.signal(signal.SIGINT, usual)


def damage_from(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--damage {text}: write numbers with commas between, as 9,0.5") from None


def names_from(text: str | None) -> list[str]:
    """The names in a flag such as `--channels a,b`."""
    return [name.strip() for name in (text or "").split(",") if name.strip()]
