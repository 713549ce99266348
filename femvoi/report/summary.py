"""Sums, shares and tables, as every command and page writes them."""

import math
import textwrap
from collections.abc import Iterable, Sequence

from rich import box
from rich.table import Table

from femvoi.estimation.results import PriorDecision

NO_BREAK = "\N{NO-BREAK SPACE}"
SCREEN_WIDTH = 80
Parts = list[Table | str]  # what a command prints
_NOISE = 1e-9  # smaller sums are floating-point rounding
_DIGITS = 4  # significant ones, beyond which no decimal is shown


def money(value: float, error: float | None = None) -> str:
    """A figure to the last place of its `error`, which has two digits if it starts with 1 or 2.

    Any other error has one digit, and one that is far below the figure's decimals is left out.
    An exact figure keeps its whole units, and one with an unknown error, NaN, has two digits.
    """
    if math.isnan(value):
        return "–"
    text, places = rounded(value, error), _places(value, error)
    if error is None or not round(error, places) > 0:
        return text
    return f"{text} ± {round(error, places):,.{max(places, 0)}f}"


def rounded(value: float, error: float | None) -> str:
    """`money` without the error, for a figure whose error stands elsewhere."""
    if math.isnan(value):
        return "–"
    places = _places(value, error)
    text = f"{round(value, places):z,.{max(places, 0)}f}"
    exact = not (error and round(error, places) > 0)
    return text.rstrip("0").rstrip(".") if exact and "." in text else text


def _places(value: float, error: float | None) -> int:
    """The decimal places to show; negative for tens, hundreds and so on."""

    def place(figure: float, digit: int) -> int:
        if not _NOISE < abs(figure) < math.inf:
            return 0
        return digit - 1 - math.floor(math.log10(abs(float(f"{figure:.{digit}g}"))))

    if error is not None and math.isnan(error):
        return place(value, 2)
    most = max(place(max(abs(value), error or 0), _DIGITS), 0)
    if not (error and error > _NOISE):
        return most
    return min(place(error, 2 if f"{error:.1e}" < "3" else 1), most)


def amount(value: float, error: float | None = None) -> str:
    """`money` that no line break parts from its error."""
    return money(value, error).replace(" ", NO_BREAK)


def percent(share: float | None) -> str:
    return "–" if share is None or math.isnan(share) else f"{share:z.0%}"


def chance(share: float, error: float = 0.0) -> str:
    """A probability in per cent."""
    if 0 < share < 5e-5:
        return f"under{NO_BREAK}0.01%"
    return amount(100 * min(share, 1), 100 * error) + "%"


def beta_text(beta: float | None) -> str:
    if beta is None or math.isnan(beta):
        return "–"
    return "over 8" if beta > 8 else "under -8" if beta < -8 else f"{beta:z.1f}"


def listed(items: Sequence[str]) -> str:
    """The items joined as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def a_few(items: Sequence[str], others: str) -> str:
    """Up to three items in a list, or else two and the number of the `others`."""
    return listed(items if len(items) <= 3 else [*items[:2], f"{len(items) - 2} {others}"])


def spread(count: int, most: int) -> list[int]:
    """Up to `most` of `count` indices, evenly spaced from the first to the last."""
    return sorted({round(k * (count - 1) / (most - 1)) for k in range(most)})


def repair_plan(prior: PriorDecision) -> str:
    """The best plan without information: each action with its year, and the repair."""
    steps = sorted(prior.action_years.items(), key=lambda step: step[1])
    repair = "no repair" if prior.repair_year is None else f"repair in year {prior.repair_year}"
    return listed([*(f"{name} in year {year}" for name, year in steps), repair])


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], texts: int = 1) -> Table:
    """The first `texts` columns are words, and the others figures."""
    grid = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for column, heading in enumerate(headings):
        grid.add_column(heading, justify="left" if column < texts else "right", overflow="fold")
    for row in rows:
        grid.add_row(*row)
    return grid


def paragraph(text: str) -> str:
    """The text wrapped for the screen, never within a word or a figure with its error."""
    return with_plain_spaces(
        textwrap.fill(text, SCREEN_WIDTH, break_long_words=False, break_on_hyphens=False)
    )


def with_plain_spaces(text: str) -> str:
    return text.replace(NO_BREAK, " ")
