"""What a modal history says, in the terminal: on one screen, or with all details."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from rich.table import Table

from femvoi.decision.actions import REPAIR
from femvoi.report.summary import SCREEN_WIDTH, listed, money, table
from femvoi.workflows.advice.alarms import Alarm
from femvoi.workflows.advice.decide import Advice
from femvoi.workflows.advice.results import Moments, Place, Update

_MOST_YEARS = 12  # in the table of hazards
_MOST_ALARMS, _MOST_MODES, _MOST_PLACES, _MOST_ADVICE = 2, 3, 3, 9  # on one screen


def update_summary(found: Update, details: bool = False) -> list[Table | str]:
    """The alarms, the advice, and then the posterior that it rests on."""
    parts: list[Table | str] = [*_alarms(found, details), _heading(found, details), ""]
    if found.decision_year == found.study.years:
        parts.append("The study's life ends with this year. Raise `years` to get advice.")
    else:
        shown = found.advice[: None if details else _MOST_ADVICE]
        rows = ((money(a.repair_cost), _policy(a), _plan(a)) for a in shown)
        parts.append(table(("Repair cost", "Policy", "Advice"), rows, texts=3))
        if more := len(found.advice) - len(shown):
            parts.append(f"and {more} more")
    if not found.explained:
        parts.append("THE MODEL CANNOT EXPLAIN THESE DATA, so do not rely on the figures below.")
    elif any(alarm.ongoing for alarm in found.alarms) and not found.events:
        parts.append("The figures below assume a deterioration law that the data have left.")
    return [*parts, "", *(_details(found) if details else _state(found))]


def alarm_text(alarm: Alarm, most: int | None = None) -> str:
    """An alarm as in "f2 fell by 8.4% from 2020-08-23 on", for at most `most` modes."""
    moves = []
    for mode in alarm.modes[:most]:
        change, sd = alarm.changes[mode], alarm.changes_sd[mode]
        digits = min(max(-math.floor(math.log10(100 * sd / 2)), 0), 2)
        size = f"{abs(change):.2g}" if mode in alarm.absolute else f"{abs(change):.{digits}%}"
        moves.append(f"{mode} {'rose' if change > 0 else 'fell'} by {size}")
    others = len(alarm.modes) - len(moves)
    text = ", ".join(moves) + (f" and {others} more moved" if others else "")
    end = "" if alarm.ongoing else f" until {_when(alarm.ended_date, alarm.ended_year)}"
    return f"{text} from {_when(alarm.date, alarm.year)}{end}"


def _when(date: str | None, year: float | None) -> str:
    return date or f"year {year:.2f}"


def _alarms(found: Update, details: bool) -> list[str]:
    """A line for each alarm, with the ongoing ones first."""
    ordered = sorted(found.alarms, key=lambda alarm: not alarm.ongoing)
    lines = []
    for alarm in ordered[: None if details else _MOST_ALARMS]:
        text = alarm_text(alarm, None if details else _MOST_MODES)
        line = f"ALARM: {text}, and it goes on." if alarm.ongoing else f"Past alarm: {text}."
        if details:
            line += f" The rows up to {_when(alarm.raised_date, alarm.raised_year)} raised it."
        lines.append(line)
    if more := len(ordered) - len(lines):
        lines[-1] += f" --details lists {more} more."
    if any(alarm.ongoing for alarm in ordered):
        lines.append("Inspect the bridge. Declare known works or a new logger in [[changes]].")
    return [textwrap.fill(line, SCREEN_WIDTH) for line in lines] + [""] * bool(lines)


def _heading(found: Update, details: bool) -> str:
    counts = ("record", found.records), ("inspection", found.inspections), ("event", found.events)
    data = listed([f"{count:,} {name}{'s' * (count > 1)}" for name, count in counts if count])
    lines = [f"{found.name}: {data}, and it is year {found.now:.4g} of {found.study.years}"]
    if found.start or found.study.age:
        age = f"{found.study.age:g} years old" if found.study.age else "new"
        lines.append(
            f"In year 0{f', on {found.start},' if found.start else ''} the bridge is {age}."
        )
    if details and found.independent_records < 0.9 * found.records:
        worth = f"{found.independent_records:,.0f}"
        lines.append(f"Records close in time count for less: these are worth {worth} lone ones.")
    return "\n".join(textwrap.fill(line, SCREEN_WIDTH) for line in lines)


def _state(found: Update) -> list[str]:
    """The damage now, and the hazard in the next year and the last."""
    cells = ((name, *_rounded(moments)) for name, moments in found.damage.items())
    lines = ["Damage now: " + ", ".join(f"{name} = {mean} (sd {sd})" for name, mean, sd in cells)]
    lines += [_whereabouts(name, places, _MOST_PLACES) for name, places in found.places.items()]
    for year in sorted({found.decision_year, found.study.years - 1} - {found.study.years}):
        rate = _hazard(found.hazard[year], found.hazard_se[year])
        prior = f"{found.prior_hazard[year]:.1e}"
        lines.append(f"Hazard in year {year + 1}: {rate}, and {prior} without the data")
    lines.append("--details adds the parameters, the biases and the years between.")
    return [textwrap.fill(line, SCREEN_WIDTH) for line in lines]


def _details(found: Update) -> list[Table | str]:
    named = found.parameters | {f"{name} now": moments for name, moments in found.damage.items()}
    estimates = ((name, *_rounded(moments)) for name, moments in named.items())
    parts: list[Table | str] = [table(("Posterior", "Mean", "Standard deviation"), estimates)]
    for name, places in found.places.items():
        parts += ["", textwrap.fill(_whereabouts(name, places, len(places)), SCREEN_WIDTH)]
    if found.bias or found.slope or found.frost:
        parts += ["", _terms(found)]
    if (first := found.decision_year) == found.study.years:
        return parts
    years = np.unique(np.linspace(first, found.study.years - 1, _MOST_YEARS).round().astype(int))
    hazards = (
        (str(i + 1), _hazard(found.hazard[i], found.hazard_se[i]), f"{found.prior_hazard[i]:.1e}")
        for i in years
    )
    note = (
        "A repair happens at the end of its year. One that is not yet due may move as data come."
        " ± is one standard error of sampling, shown where it reaches the last digit."
    )
    hazard_table = table(("Year", "Hazard", "Without the data"), hazards)
    return [*parts, "", hazard_table, "", textwrap.fill(note, SCREEN_WIDTH)]


def _rounded(moments: Moments, unit: float = 1.0, sign: str = "") -> tuple[str, str]:
    """The mean and the standard deviation, to the place of the latter's second digit."""
    mean, sd, error = (unit * x for x in (moments.mean, moments.sd, moments.mean_se))
    if not 1e-7 < sd < 1e7:
        return f"{mean:{sign}.3g}", f"{sd:.2g}"
    place = 1 - math.floor(math.log10(sd))
    mean_text, sd_text, error_text = (
        f"{round(x, place):{form}z,.{max(place, 0)}f}"
        for x, form in ((mean, sign), (sd, ""), (error, ""))
    )
    return mean_text + (f" ± {error_text}" if error >= 10.0**-place else ""), sd_text


def _hazard(rate: float, error: float) -> str:
    shows = rate > 0 and error > 0.05 * 10 ** math.floor(math.log10(rate))
    return f"{rate:.1e}" + (f" ± {error:.0e}" if shows else "")


def _terms(found: Update) -> Table:
    every = {"Bias, %": found.bias, "Slope, %/°C": found.slope, "Frost, %/°C": found.frost}
    terms = {heading: estimates for heading, estimates in every.items() if estimates}

    def cell(moments: Moments) -> str:
        return "{} (sd {})".format(*_rounded(moments, 100, "+"))

    names = dict.fromkeys(name for estimates in terms.values() for name in estimates)
    rows = ((n, *(cell(each[n]) if n in each else "" for each in terms.values())) for n in names)
    return table(("Mode", *terms), rows)


def _policy(advice: Advice) -> str:
    return advice.policy + ("" if advice.threshold is None else f" {advice.threshold:.1e}")


def _plan(advice: Advice) -> str:
    """The actions that are due, or else those that are planned, in words."""
    if advice.meanwhile:
        return f"inspect now; {advice.meanwhile} until the result"
    if due := advice.due_actions:
        now = f"{listed(due)} now, in year {advice.actions[due[0]]}"
        return "inspect, and " * advice.inspect + now
    if advice.inspect:
        return "inspect now"
    if not advice.actions:
        return "no repair"
    plans = [f"{'a ' * (name == REPAIR)}{name} in year {n}" for name, n in advice.actions.items()]
    return f"wait; plan {listed(plans)}" + " or later" * advice.earliest


def _whereabouts(name: str, places: Sequence[Place], most: int) -> str:
    """The `most` likely places that have a chance of 1% or so."""
    likely = [p for p in sorted(places, key=lambda place: -place.chance) if p.chance >= 0.005]
    texts = (
        f"{p.between[0]:g} to {p.between[1]:g} m ({p.chance:.0%}"
        + (f" ± {p.chance_se:.0%})" if p.chance_se >= 0.005 else ")")
        for p in likely[:most]
    )
    return f"Place of {name}: {', '.join(texts)}"
