"""The `femvoi` command."""

import importlib
import importlib.util
import sys
import warnings

import typer

from femvoi.cli.console import tell
from femvoi.errors import FemvoiError, FemvoiWarning, InputError

COMMANDS = (
    *("init", "vppi", "run", "status", "report", "place", "reproduce"),
    *("model", "surrogate", "simulate", "identify", "update", "forecast", "decide"),
)

app = typer.Typer(
    help="What is vibration monitoring of this bridge worth, and which sensors should it have?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.callback()(lambda: None)
for name in COMMANDS:
    if importlib.util.find_spec(f"femvoi.cli.{name}"):
        app.command(name)(getattr(importlib.import_module(f"femvoi.cli.{name}"), name))


def main() -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("default", FemvoiWarning)
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        try:
            app(prog_name="femvoi")
        except FemvoiError as error:
            tell(f"error: {error}")
            sys.exit(2 if isinstance(error, InputError) else 1)
