"""A placement in the terminal and as a page."""

import json
from collections.abc import Iterable, Sequence
from itertools import groupby
from pathlib import Path

from femvoi.files.atomic import write_atomically
from femvoi.report.assumptions import settings_of
from femvoi.report.caveats import model_caveats
from femvoi.report.frame import write_page
from femvoi.report.json import to_json
from femvoi.report.placement_figures import placement_figures
from femvoi.report.summary import (
    NO_BREAK,
    SCREEN_WIDTH,
    Parts,
    amount,
    listed,
    money,
    paragraph,
    repair_plan,
    table,
)
from femvoi.study.keys.gauges import ACCELEROMETER
from femvoi.workflows.placement.ranking import (
    Addition,
    PlacedGauge,
    Placement,
    RankedLayout,
    best_addition,
)
from femvoi.workflows.placement.stages import INDEPENDENCE, UNIFORM

_MOST_RANKED = 6  # layouts on one screen
_MOST_LISTED = 8  # positions in a sentence
_GUESSES = "± is one standard error, of sampling alone. The inputs are guesses."


def save_placement(placement: Placement, folder: Path) -> Path:
    """Writes placement.json and the report, which is returned."""
    write_atomically(folder / "placement.json", (to_json(placement) + "\n").encode())
    study, cells = placement.result.study, _cells(placement, placement.ranking)
    return write_page(
        folder,
        "placement.html",
        placement_figures(placement),
        study=study,
        placement=placement,
        advice=advice(placement),
        caveats=model_caveats(study),
        purchase=purchase(placement),
        gain=gain(placement),
        standing=standing(placement),
        one_more=one_more(placement),
        headings=list(cells[0]),
        rows=[list(row.values()) for row in cells],
        entry=layout_entry(placement.ranking[0]),
        settings=settings_of(study),
    )


def placement_summary(placement: Placement, details: bool = False) -> Parts:
    """What to buy, what that gains and a short ranking, or with `details` all that was found."""
    ranking, prior = placement.ranking, placement.prior[0]
    cells = _cells(placement, ranking if details else ranking[:_MOST_RANKED])
    left_out = {"Clearance, m", *["VoI"] * (not details)}
    left_out |= {"Sensors"} if len({row.sensors for row in ranking}) == 1 else set()
    headings = [heading for heading in cells[0] if heading not in left_out]
    notes = [
        "Gain is net of all costs, over the best strategy without sensors. Behind is the winner's"
        f" lead, on the same lives. {_GUESSES}"
    ]
    if details:
        cost = amount(prior.expected_cost, prior.expected_cost_se)
        notes[:0] = [
            f"{placement.name}: repair cost {money(prior.repair_cost)}, {ranking[0].policy} policy,"
            f" {placement.histories:,} full and {placement.quick_histories:,} quick lives, all"
            f" fresh. Cost without information: {cost}"
            f" ({repair_plan(prior)}). VPPI: {amount(prior.vppi, prior.vppi_se)}. VoI is that of"
            " the sensors alone."
        ]
        notes.append(standing(placement))
    elif more := len(ranking) - len(cells):
        notes[0] += f" --details ranks {more} more."
    notes += [one_more(placement, ties=details), *model_caveats(placement.result.study)]
    return [
        paragraph(f"{advice(placement)} {purchase(placement)} {gain(placement)}"),
        "",
        table(headings, [[row[heading] for heading in headings] for row in cells]),
        "",
        *map(paragraph, filter(None, notes)),
        "",
    ]


def advice(placement: Placement) -> str:
    """Whether the sensors pay."""
    if placement.pays is not None:
        return "The sensors pay." if placement.pays else "The sensors do not pay."
    if not all(row.error_holds for row in placement.ranking):
        return "The lives are too few to tell whether the sensors pay, or to trust the errors."
    return "The search cannot tell whether the sensors pay."


def purchase(placement: Placement) -> str:
    """The winner's sensors, and its inspections."""
    winner, kinds = placement.ranking[0], []
    sensors = [PlacedGauge(ACCELEROMETER, x, None) for x in winner.accelerometers]
    for kind, group in groupby([*sensors, *winner.gauges], lambda sensor: sensor.kind):
        own = list(group)
        name = f"{kind}{'s' * (len(own) > 1)}" if kind == ACCELEROMETER else f"× {kind}"
        kinds.append(f"{len(own)} {name} {_where(own) if len(own) <= _MOST_LISTED else ''}".strip())
    text = f"The best layout, “{winner.layout}”, has {listed(kinds)}"
    if winner.inspections:
        return f"{text}, with the inspections “{winner.inspections}”."
    optional = any(not plan.required for plan in placement.result.study.inspections)
    return f"{text}, with no optional inspections." if optional else f"{text}."


def gain(placement: Placement) -> str:
    winner, plan = placement.ranking[0], placement.without_sensors
    change = "gains {} over" if winner.gain >= 0 else "loses {} against"
    other = f"the inspections “{plan}” alone" if plan else "the best plan without sensors"
    text = f"It {change.format(_sum(placement, abs(winner.gain), winner.gain_se))} {other}"
    if winner.monitoring_cost:
        text += f", after the sensors' cost of {_sum(placement, winner.monitoring_cost)}"
    return f"{text}, if a repair costs {_sum(placement, winner.repair_cost)}."


def standing(placement: Placement) -> str:
    """The winner's ties, and its lead over the usual layouts."""
    others, sentences = placement.ranking[1:], []
    if tied := [f"“{row.layout}”" for row in others if row.tie]:
        sentences.append(
            f"The winner is in a tie with {listed(tied)}. Of the layouts that no other beats, the"
            " cheapest wins, and then the one whose sensors keep most clear of each other and the"
            " supports."
        )
    usual = [row for row in others if row.layout in (UNIFORM, INDEPENDENCE) and not row.tie]
    if leads := [f"{_sum(placement, k.behind, k.behind_se)} ahead of “{k.layout}”" for k in usual]:
        sentences.append(f"The winner is {listed(leads)}.")
    return " ".join(sentences)


def one_more(placement: Placement, ties: bool = True) -> str:
    if not (tried := placement.one_more):
        return ""
    best = best_addition(tried)
    saved = _sum(placement, best.worth, best.worth_se)
    if best.cost:
        saved += f", for a cost of {_sum(placement, best.cost)}"

    def place(more: Addition) -> str:
        return _where([more]) + f" ({more.kind})" * (len(placement.site.names) > 1)

    places = f"{len(tried)} place{'s' * (len(tried) > 1)} tried"
    if not best.clear:
        return f"At the {places}, one more sensor saves nothing clear: at best {saved}."
    text = f"Of the {places}, one more sensor does best {place(best)}: it saves {saved}."
    tied = [place(more) for more in tried if ties and more.tie and more is not best]
    return f"{text} That is a tie with one {listed(tied)}." if tied else text


def layout_entry(row: RankedLayout) -> str:
    """The layout as a `[[layouts]]` table, to paste into a study file."""
    lines = ["[[layouts]]", f"name = {_toml(row.layout)}"]
    if row.accelerometers:
        lines += _array("positions", map(_toml, row.accelerometers))
    if row.gauges:
        keys = (
            [f"{k} = {_toml(v)}" for k, v in vars(g).items() if v is not None] for g in row.gauges
        )
        lines += _array("gauges", (f"{{ {', '.join(own)} }}" for own in keys))
    return "\n".join(lines)


def _toml(value: str | float) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _array(key: str, items: Iterable[str]) -> list[str]:
    """A TOML array, as lines that fit the screen."""
    first, *rest = items
    lines = [f"{key} = [{first}"]
    for item in rest:
        if len(lines[-1]) + len(item) + 3 <= SCREEN_WIDTH:
            lines[-1] += f", {item}"
        else:
            lines[-1:] = [f"{lines[-1]},", f"  {item}"]
    return [*lines[:-1], f"{lines[-1]}]"]


def _where(sensors: Sequence[PlacedGauge | Addition]) -> str:
    """The places of sensors of one kind, as in "at 3 and 9 m"."""
    if sensors[0].position is None:
        return f"on {listed([f'“{sensor.entry}”' for sensor in sensors])}"
    return f"at {listed([f'{sensor.position:g}' for sensor in sensors])}{NO_BREAK}m"


def _sum(placement: Placement, value: float, error: float | None = None) -> str:
    return " ".join(filter(None, [amount(value, error), placement.result.study.currency]))


def _cells(placement: Placement, rows: Sequence[RankedLayout]) -> list[dict[str, str]]:
    """Each row's cells by their headings."""
    optional = any(not plan.required for plan in placement.result.study.inspections)
    return [
        {
            "Layout": row.layout,
            "Gain": amount(row.gain, row.gain_se),
            "Behind": amount(row.behind, row.behind_se) + " (tie)" * row.tie if number else "–",
            **({"Inspections": row.inspections or "none"} if optional else {}),
            "Sensors": str(row.sensors),
            "VoI": amount(row.voi, row.voi_se),
            "Clearance, m": f"{row.clearance:.2f}".replace("inf", "–"),
        }
        for number, row in enumerate(rows)
    ]
