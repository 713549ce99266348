"""How the best gain moves with each guessed input, as a sentence and a table."""

import numpy as np

from femvoi.estimation.comparison import too_close
from femvoi.estimation.results import Guess, Robustness
from femvoi.report.summary import a_few, amount
from femvoi.report.tables import Cells
from femvoi.study.variations import INPUTS
from femvoi.workflows.sensitivity import Swing


def overturning(found: Robustness) -> str:
    """One sentence on which guess could overturn the verdict."""
    first, *others = found.guesses
    if too_close(found):
        most = max(found.guesses, key=lambda guess: width_of(guess, found.gain))
        return f"Any guess may decide so close a case; {INPUTS[most.input].label} weighs most."
    if first.flip is None:
        nearest = INPUTS[first.input].label
        return f"No one guess overturns this within its range; {nearest} comes nearest."
    names = [INPUTS[guess.input].label for guess in others if guess.flip is not None]
    outcome = "The gain would be lost" if found.gain > 0 else "There would be a gain"
    more = f"; {a_few(names, 'other guesses')} could do the same" if names else ""
    return f"{outcome} if {INPUTS[first.input].label} were {_moved(first, first.flip)}{more}."


def guess_cells(found: Robustness) -> Cells:
    """The table of the guesses, with the one that is nearest to a flip first."""
    rows = [
        [
            guess_name(guess),
            range_text(guess),
            amount(guess.gain_low, guess.gain_low_se),
            amount(guess.gain_high, guess.gain_high_se),
            "–" if guess.flip is None else _value(guess, guess.flip),
        ]
        for guess in found.guesses
    ]
    return Cells(["Guess", "Range", "Gain at\nlow end", "Gain at\nhigh end", "Flips\nat"], rows, 2)


def guess_name(guess: Guess) -> str:
    return INPUTS[guess.input].label.removeprefix("the ")


def width_of(guess: Guess, gain: float) -> float:
    """The width of the guess's bars in a tornado diagram about that `gain`."""
    return float(np.ptp([guess.gain_low, gain, guess.gain_high]))


def range_text(guess: Guess | Swing) -> str:
    """Both ends of an input's range, as factors or as discount rates."""
    if guess.input == "discount_rate":
        return f"{100 * guess.low:.3g}% to {100 * guess.high:.3g}%"
    return f"× {guess.low:g} to {guess.high:g}"


def _moved(guess: Guess, value: float) -> str:
    if guess.input == "discount_rate":
        return f"about {_value(guess, value)}"
    change = float(f"{100 * abs(value - 1):.2g}")
    return f"about {max(change, 1):.0f}% {'higher' if value > 1 else 'lower'}"


def _value(guess: Guess, value: float) -> str:
    return f"{100 * value:.2g}%" if guess.input == "discount_rate" else f"× {value:.2f}"
