"""How the best gain moves with each guessed input: a sentence, a table and a figure."""

from typing import TYPE_CHECKING

import numpy as np

from femvoi.estimation.results import Guess, Robustness
from femvoi.estimation.sampled import ERRORS
from femvoi.report.summary import amount, listed
from femvoi.report.tables import Cells
from femvoi.study.variations import INPUTS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED = 3


def overturning(found: Robustness) -> str:
    """One sentence on which guess could overturn the verdict."""
    first, *others = found.guesses
    if abs(found.gain) < ERRORS * found.gain_se:  # a flip's place would be sampling error too
        most = max(found.guesses, key=lambda g: np.ptp([g.gain_low, found.gain, g.gain_high]))
        return f"Any guess may decide so close a case; {INPUTS[most.input].label} weighs most."
    if first.flip is None:
        nearest = INPUTS[first.input].label
        return f"No one guess overturns this within its range; {nearest} comes nearest."
    names = [INPUTS[guess.input].label for guess in others if guess.flip is not None]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} other guesses"]
    outcome = "The gain would be lost" if found.gain > 0 else "There would be a gain"
    more = f"; {listed(names)} could do the same" if names else ""
    return f"{outcome} if {INPUTS[first.input].label} were {_moved(first, first.flip)}{more}."


def guess_cells(found: Robustness) -> Cells:
    """The guess that is nearest to a flip comes first."""
    rows = [
        [
            INPUTS[guess.input].label.removeprefix("the "),
            _range(guess),
            amount(guess.gain_low, guess.gain_low_se),
            amount(guess.gain_high, guess.gain_high_se),
            "–" if guess.flip is None else _value(guess, guess.flip),
        ]
        for guess in found.guesses
    ]
    return Cells(["Guess", "Range", "Gain at\nlow end", "Gain at\nhigh end", "Flips\nat"], rows, 2)


def gain_figure(found: Robustness, currency: str) -> "Figure":
    """A tornado diagram of the best gain."""
    from femvoi.report.axes import in_money, legend_below, panel, thousands
    from femvoi.report.style import BLUE, ORANGE, RED

    guesses = sorted(found.guesses, key=lambda g: -np.ptp([g.gain_low, found.gain, g.gain_high]))
    figure, axes = panel("What each guess does to the gain", 1.7 + 0.36 * len(guesses))
    places = np.arange(len(guesses))
    low, high = (
        np.array([(getattr(g, f"gain_{end}"), getattr(g, f"gain_{end}_se")) for g in guesses]).T
        for end in ("low", "high")
    )
    for (ends, errors), shift, colour, name in (
        (low, -0.19, BLUE, "low"),
        (high, 0.19, ORANGE, "high"),
    ):
        bars = places + shift, ends - found.gain, 0.38, found.gain
        axes.barh(*bars, xerr=errors, color=colour, label=f"at the {name} end")
    axes.axvline(found.gain, color="black", linewidth=1, label="as guessed")
    axes.axvline(0, color=RED, linestyle="--", linewidth=1, label="break-even")
    names = [f"{INPUTS[g.input].label.removeprefix('the ')}\n{_range(g)}" for g in guesses]
    axes.set_yticks(places, names, fontsize=8)
    axes.set(ylim=(len(places) - 0.4, -0.6), xlabel=in_money("Best gain", currency))
    axes.use_sticky_edges = False
    axes.grid(False, axis="y")
    thousands(axes.xaxis)
    legend_below(figure, axes)
    return figure


def _moved(guess: Guess, value: float) -> str:
    if guess.input == "discount_rate":
        return f"about {_value(guess, value)}"
    change = float(f"{100 * abs(value - 1):.2g}")
    return f"about {max(change, 1):.0f}% {'higher' if value > 1 else 'lower'}"


def _value(guess: Guess, value: float) -> str:
    return f"{100 * value:.2g}%" if guess.input == "discount_rate" else f"× {value:.2f}"


def _range(guess: Guess) -> str:
    if guess.input == "discount_rate":
        return f"{100 * guess.low:.3g}% to {100 * guess.high:.3g}%"
    return f"× {guess.low:g} to {guess.high:g}"
