"""How much the VPPI rests on guesses, as a sentence and as tables."""

from collections.abc import Sequence

from rich.table import Table

from femvoi.report.robustness import range_text
from femvoi.report.summary import money, paragraph, rounded, table
from femvoi.workflows.sensitivity import Tornado

INPUT_NAMES = {
    "load": "Load",
    "A": "Deterioration rate A",
    "B": "Exponent B",
    "shock_rate": "Rate of events",
    "shock_size": "Size of events",
    "actions": "Cost of other actions",
    "failure": "Cost of failure",
    "repair": "Cost of repair",
    "discount_rate": "Discount rate",
}
HOW_TO_READ = (
    "± is sampling error alone, and says nothing of these guesses. One input moves at a time,"
    " over the range in [sensitivity]. The VPPI peaks where the decision is closest, so it may"
    " be higher between the ends than at either."
)


def largest_swing(tornado: Tornado, vppi: float) -> str:
    """A sentence on the input that moves the VPPI most."""
    swing = tornado.swings[0]
    usual, low, high = (
        rounded(value, max(abs(value), abs(vppi)) / 30)  # a sentence has no room for errors
        for value in (vppi, swing.vppi_low, swing.vppi_high)
    )
    name = INPUT_NAMES[swing.input]
    return (
        f"The value of perfect information, about {usual}, depends most on the"
        f" {name[0].lower()}{name[1:]}: at the ends of its range ({range_text(swing)}) it is"
        f" {low} and {high}."
    )


def sensitivity_summary(found: Sequence[Tornado]) -> list[Table | str]:
    parts: list[Table | str] = []
    for one in found:
        ends = [(swing.vppi_low, swing.vppi_low_se) for swing in one.swings]
        ends += [(swing.vppi_high, swing.vppi_high_se) for swing in one.swings]
        swings = (
            (
                INPUT_NAMES[swing.input],
                range_text(swing),
                money(swing.vppi_low, swing.vppi_low_se),
                money(swing.vppi_high, swing.vppi_high_se),
            )
            for swing in one.swings
        )
        known = ((row.parameter, money(row.value, row.value_se)) for row in one.parameters)
        parts += [
            "",
            paragraph(
                f"At a repair cost of {money(one.repair_cost)}, one guess alone moves the"
                f" VPPI from {money(one.vppi, one.vppi_se)} to between"
                f" {rounded(*min(ends))} and {rounded(*max(ends))}."
            ),
            "",
            table(("Input", "Range", "At the low end", "At the high end"), swings, texts=2),
            "",
            table(("Knowing only", "is worth"), known),
        ]
    return [*parts, "", paragraph(HOW_TO_READ)]
