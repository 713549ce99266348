"""The `femvoi` command."""

import atexit
import gc
import os
import sys
import warnings
from contextlib import suppress

import typer

from femvoi.cli.calibrate import calibrate
from femvoi.cli.console import tell
from femvoi.cli.decide import decide
from femvoi.cli.encoding import spell_out_what_cannot_be_encoded
from femvoi.cli.forecast import forecast
from femvoi.cli.identify import identify
from femvoi.cli.init import init
from femvoi.cli.model import model
from femvoi.cli.place import place
from femvoi.cli.report import report
from femvoi.cli.reproduce import reproduce
from femvoi.cli.run import run
from femvoi.cli.simulate import simulate
from femvoi.cli.status import status
from femvoi.cli.surrogate import surrogate
from femvoi.cli.update import update
from femvoi.cli.vppi import vppi
from femvoi.errors import FemvoiError, FemvoiWarning, InputError

_OBJECTS_A_COLLECTION = 50_000

app = typer.Typer(
    help="What is vibration monitoring of this bridge worth, and which sensors should it have?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    *(init, vppi, run, status, report, place, reproduce),
    *(model, calibrate, surrogate, simulate, identify, update, forecast, decide),
):
    app.command()(command)


def main() -> None:
    # The libraries leave many lasting objects, which each collection would scan again.
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)
    spell_out_what_cannot_be_encoded()
    with warnings.catch_warnings():
        warnings.simplefilter("default", FemvoiWarning)
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        try:
            try:
                app(prog_name="femvoi")
            finally:
                if sys.stdout:
                    sys.stdout.flush()  # at exit, a full disk would be past reporting
        except FemvoiError as error:
            tell(f"error: {error}")
            sys.exit(2 if isinstance(error, InputError) else 1)
        except MemoryError:
            tell("error: out of memory")
            sys.exit(1)
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            tell(f"error: {place}{error.strerror or error}")
            _discard_unwritable_output()
            sys.exit(1)


def _discard_unwritable_output() -> None:
    """Python would try to write it once more at exit, and print that failure too."""
    try:
        sys.stdout.flush()
    except OSError:
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
