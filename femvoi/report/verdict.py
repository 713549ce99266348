"""A verdict of `estimation.comparison` in words: what to buy, what to do, and what that gains.

It reads only what the JSON holds, so that a stored result can be told as well.
"""

import math
from dataclasses import dataclass

from femvoi.estimation import results
from femvoi.estimation.comparison import ROUNDING, highest, purchase_price
from femvoi.estimation.results import LayoutValue, PriorDecision, StrategyValue
from femvoi.estimation.sampled import ERRORS
from femvoi.report.policies import has_threshold
from femvoi.report.summary import (
    NO_BREAK,
    a_few,
    amount,
    beta_text,
    chance,
    listed,
    repair_plan,
    rounded,
)
from femvoi.runs.result import Result
from femvoi.study.schema import Study

_KNOWLEDGE = {
    "parameters": "knowing the deterioration exactly",
    "parameters and events as they come": (
        "knowing the deterioration exactly, and each event's damage as it comes"
    ),
    "foresight of events": "knowing the deterioration exactly, and foreseeing every event",
}


@dataclass(frozen=True)
class Wording:
    """The sentences of the verdict `found` for one repair cost. `rows` are the layouts alone."""

    study: Study
    prior: PriorDecision
    rows: tuple[LayoutValue, ...]
    found: results.Verdict
    robustness: results.Robustness | None  # if the run tried other guesses

    @property
    def advised(self) -> StrategyValue:
        """The choice if it pays, and else the best strategy without the subject."""
        return self.found.choice if self.found.pays else self.found.without

    @property
    def shown(self) -> StrategyValue:
        """The strategy for figures: the `advised` one, or the choice if that learns nothing."""
        return self.advised if self.learns(self.advised) else self.found.choice

    @property
    def layouts(self) -> list[str]:
        """The layouts' names, from the best strategy down."""
        return list(dict.fromkeys(row.layout for row in self.found.ranking if row.layout))

    def learns(self, row: StrategyValue) -> bool:
        return bool(row.layout or row.inspections or given_information(self.study))

    def name(self, row: StrategyValue) -> str:
        return name_of(row, self.study)

    def is_reference(self, row: StrategyValue) -> bool:
        """Whether gains are measured against this strategy."""
        other = self.found.without
        return (row.layout, row.inspections) == (other.layout, other.inspections)

    def sum(self, value: float, error: float | None = None) -> str:
        return self._in_currency(amount(value, error))

    @property
    def recommendation(self) -> str:
        """What to buy, as a clause."""
        subject, choice, without = self.found.subject, self.found.choice, self.found.without
        if self.found.pays is None:
            return f"the run cannot tell whether the {subject} pay"
        if not self.found.pays:
            instead = f": rely on the inspections “{without.inspections}”"
            return f"the {subject} do not pay" + instead * bool(without.inspections)
        steps = [f"install “{choice.layout}”"] * bool(choice.layout)
        steps += [f"use the inspections “{choice.inspections}”"] * bool(choice.inspections)
        replaces = bool(without.inspections and not choice.inspections)
        return (
            " and ".join(steps)
            + f" in place of the inspections “{without.inspections}”" * replaces
            + ", if the price is right" * self._unpriced
        )

    @property
    def advice(self) -> str:
        """The first sentence, which names the repair cost if the study has several."""
        text = self.recommendation
        if len(self.study.costs.repair) > 1:
            return f"If a repair costs {self.sum(self.prior.repair_cost)}, {text}."
        return f"{text[0].upper()}{text[1:]}."

    @property
    def worth(self) -> str:
        """The gain, and over what."""
        subject, choice, without = self.found.subject, self.found.choice, self.found.without
        if math.isnan(choice.net_value):
            bound = self.prior.vppi if self.prior.bound is None else self.prior.bound
            return f"Information is worth at most {self.sum(bound, self.prior.bound_se)}."
        who = "That" if self.found.pays else f"The best with {subject}, “{self.name(choice)}”,"
        change = "gains {} over" if choice.gain >= 0 else "loses {} against"
        if without.inspections:
            other = f"the best without sensors, “{without.inspections}”"
        else:
            other = f"acting on {given_information(self.study) or 'no information'}"
        gain = self.sum(abs(choice.gain), trusted(choice, choice.gain_se))
        return f"{who} {change.format(gain)} {other}."

    @property
    def doubt(self) -> str:
        """What the sampling error leaves open."""
        choice = self.found.choice
        if self.found.hopeless:
            return f"Even perfect {self.found.subject} would save less than they cost."
        if not choice.error_holds:
            return "The lives are too few for an error."
        if self.found.pays is None:
            return "Sampling leaves room for a gain and for a loss; more lives may tell."
        if choice.gain_se <= self._rounding:
            return ""
        return "Sampling error alone is unlikely to explain that."

    @property
    def unseen(self) -> str:
        """The bound on cases that the sample lacks, unless it is small beside the error."""
        choice = self.found.choice
        if not (choice.error_holds and choice.unseen > max(choice.gain_se / 2, self._rounding)):
            return ""
        bound = self.sum(choice.unseen, math.nan)
        return f"Beyond the ±, cases too rare to have been sampled could cost up to {bound}."

    @property
    def tie(self) -> str:
        tied, choice = self.found.ties, self.found.choice
        if not tied:
            return ""
        best = highest(self.found)
        cheaper = any(row.information_cost > choice.information_cost for row in tied)
        fewer = any(self._sensors(row) > self._sensors(choice) for row in tied)
        why = " and costs least" if cheaper else " and has the fewest sensors" * fewer
        top = f"; the highest gain is {self.sum(best.gain, best.gain_se)}" * (best is not choice)
        names = a_few([f"“{self.name(row)}”" for row in tied], "others")
        return f"It ties with {names}{why}{top}."

    @property
    def price(self) -> str:
        choice = self.found.choice
        if (price := choice.break_even_price) is None or math.isnan(price):
            return ""
        if price <= self._rounding:
            sure = choice.error_holds and price + ERRORS * choice.gain_se <= self._rounding
            verb = "would" if sure else "might"
            return f"The sensors {verb} not break even at a purchase price of 0."
        even = self._in_currency(rounded(price, trusted(choice, choice.gain_se)))
        if self._unpriced:
            return f"The study gives the sensors no price; they break even at {even}."
        cost = self.sum(purchase_price(choice))
        return f"The sensors break even at a price of {even}, and cost {cost}."

    @property
    def safety(self) -> str:
        own, other = (beta_text(row.lowest_beta) for row in (self.found.choice, self.found.without))
        return f"The lowest yearly β is {own} with {self.found.subject} and {other} without."

    @property
    def reasons(self) -> str:
        """The sentences that follow the `advice`."""
        sentences = [self.worth, self.doubt, self.unseen, self.tie, self.price, self.safety]
        return " ".join(filter(None, sentences))

    @property
    def conduct(self) -> str:
        """What to do under the `advised` strategy."""
        row = self.advised
        if not self.learns(row):
            return f"Without information, the best plan is {repair_plan(self.prior)}."
        known = f"“{self.name(row)}”" if row.layout or row.inspections else "what is known anyway"
        if not has_threshold(row):
            how = f"decide by the {row.policy} policy"
        elif row.threshold is None:
            return f"With {known}, no threshold on the hazard does better than never to repair."
        else:
            how = f"repair when next year's believed hazard reaches {row.threshold:.1e}"
        chances = [
            f"{name} {chance(use.chance, trusted(row, use.chance_se))}"
            for name, use in sorted(row.actions.items(), key=lambda item: -item[1].chance)
            if use.chance > 0
        ]
        taken = f"Chance over the life: {', '.join(chances)}" if chances else "It never acts"
        return f"With {known}, {how}. {taken}."

    @property
    def _rounding(self) -> float:
        return ROUNDING * self.prior.expected_cost

    @property
    def _unpriced(self) -> bool:
        return bool(self.rows) and not any(row.monitoring_cost for row in self.rows)

    def _in_currency(self, figure: str) -> str:
        return f"{figure} {self.study.currency}".strip().replace(" ", NO_BREAK)

    def _sensors(self, row: StrategyValue) -> int:
        return next((own.sensors for own in self.rows if own.layout == row.layout), 0)


def verdicts(result: Result) -> list[Wording]:
    """The wording of the result's verdict for each repair cost."""
    priors = {prior.repair_cost: prior for prior in result.prior}
    tried = {one.repair_cost: one for one in result.sensitivity}
    return [
        Wording(
            result.study,
            priors[found.repair_cost],
            tuple(row for row in result.layouts if row.repair_cost == found.repair_cost),
            found,
            tried.get(found.repair_cost),
        )
        for found in result.verdicts
    ]


def trusted(row: LayoutValue | StrategyValue, error: float | None) -> float:
    """One of the row's errors, or NaN if its lives are too few for one."""
    return error if row.error_holds and error is not None else math.nan


def given_information(study: Study) -> str:
    """What every strategy knows, as in "the required inspections alone"; empty if nothing."""
    observed = [event.observed for event in study.events]
    observed += [entry.shocks.observed for entry in study.damage if entry.shocks]
    parts = ["required inspections"] * any(plan.required for plan in study.inspections)
    parts += ["observed events"] * any(observed)
    return f"{listed(parts)} alone" if parts else ""


def name_of(row: StrategyValue, study: Study) -> str:
    if name := " + ".join(filter(None, [row.layout, row.inspections])):
        return name
    required = any(plan.required for plan in study.inspections)
    return "required inspections" if required else given_information(study) or "no information"


def bound_meaning(prior: PriorDecision, capped: bool) -> str:
    """What the VPPI is the value of, and whether it bounds the value of any information."""
    text = f"The VPPI is the value of {_KNOWLEDGE[prior.knowledge]}."
    if not capped:
        return f"{text} Nothing that can be learned saves more."
    return (
        f"{text} Under a limit on β it is no bound, as knowing more can force a repair. The bound"
        " is what an owner would save who knew as much and were free of the limit."
    )
