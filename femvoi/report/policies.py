"""Policies in words. The rest of `report` asks this module, and compares no policy's name."""

from femvoi.decision.policies import CLOSED_LOOP, OPEN_LOOP, PAPERS, POLICIES
from femvoi.estimation.results import LayoutValue, StrategyValue
from femvoi.study.schema import Study


def has_threshold(row: LayoutValue | StrategyValue) -> bool:
    """Whether the row's policy repairs at a hazard threshold, even if the best is never to."""
    return row.policy == PAPERS.name


def policy_label(row: LayoutValue | StrategyValue) -> str:
    """The row's policy for a table, with its threshold if it has one."""
    if not has_threshold(row):
        return row.policy
    return "never repair" if row.threshold is None else f"{row.policy} {row.threshold:.1e}"


def description(name: str, study: Study) -> str:
    """The rest of the sentence "The NAME policy …"."""
    if name not in POLICIES:
        return (
            "is the analyst's own function of the year and the belief. It decides on the repair"
            " alone."
        )
    threshold = "repairs when next year's believed hazard reaches a fixed value."
    look_ahead = "repairs once neither a later repair nor none at all is expected to cost less."
    if study.actions:
        threshold += " It takes no other action, so it is a poor guide where a cheaper one serves."
        look_ahead = "finds the cheapest plan over all actions each year, and takes its first step."
    texts = {
        PAPERS.name: threshold,
        OPEN_LOOP.name: f"{look_ahead} It does not count on learning more.",
        CLOSED_LOOP.name: (
            "acts like look-ahead, but waits where the data to come are worth more. It is fitted"
            " on some lives by least-squares Monte Carlo, and valued on others."
        ),
    }
    return texts.get(name, "is described in femvoi's manual.")
