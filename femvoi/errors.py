"""What femvoi raises and warns of. The command line prints these without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class FemvoiError(Exception):
    """Work could not be finished, for a reason that the message gives."""


class InputError(FemvoiError, ValueError):
    """The user's input is at fault. The message names the file, key or line, and the cause."""


class FemvoiWarning(UserWarning):
    """A result stands, but the user should know something about it."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown `word`: the nearest known one, or all of them."""
    choices = list(known)
    nearest = get_close_matches(word.lower(), choices, n=1)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(choices)}"
