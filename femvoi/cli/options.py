"""The arguments that several commands share."""

from typing import TYPE_CHECKING, Annotated

import typer

from femvoi.errors import InputError

if TYPE_CHECKING:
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


def study_from(name: str, settings: list[str] | None, **flags: int | None) -> "Study":
    """`flags` are top-level keys, which win over `settings` where they are given."""
    from femvoi.study.load import load_study, parse_settings

    given = {key: value for key, value in flags.items() if value is not None}
    return load_study(name, parse_settings(settings or []) | given)


def damage_from(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--damage {text}: write numbers with commas between, as 9,0.5") from None
