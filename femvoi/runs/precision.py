"""Adding lives until the errors are small enough.

Each round's size follows from the last round's result alone, so an interrupted run that is resumed
stops where an uninterrupted one would.
"""

import math
from dataclasses import dataclass

from femvoi.errors import InputError
from femvoi.estimation.results import Precision
from femvoi.estimation.valuation import Value
from femvoi.runs.engines.engine import Engine
from femvoi.runs.result import Result

_DEFAULT_CAP = 4096
_LARGEST_CAP = 100_000  # as for a study's histories
_WORTH = 256  # quick lives take about as long as one full life
_FEWEST = 32  # a smaller sample's error is too unsure to stop on
_NEGLIGIBLE = 0.01  # a VPPI below this share of the prior cost
_GROWTH = (1.25, 2.0)  # few looks at the error leave few chances for a lucky low one


@dataclass(frozen=True)
class Goal:
    share: float
    cap: int | None

    def first(self, histories: int) -> int:
        return min(max(histories, _FEWEST), self._cap(histories))

    def judge(self, result: Result) -> Precision:
        worst = max((share for share, _ in _errors(result)), default=0.0)
        return Precision(self.share, worst, worst <= self.share, self._cap(result.histories))

    def next(self, result: Result) -> dict[str, int] | None:
        """The sizes of the next round, by their keys; None to stop."""
        verdict = self.judge(result)
        if verdict.reached:
            return None
        shortfall = min(verdict.achieved / self.share, _GROWTH[1])
        growth = min(max(shortfall**2, _GROWTH[0]), _GROWTH[1])
        full = min(8 * math.ceil(growth * result.histories / 8), verdict.max_histories)
        quick = min(round(_GROWTH[1] * result.quick_histories), _WORTH * verdict.max_histories)
        more_full = full > result.histories and bool(result.layouts or not quick)
        if quick > result.quick_histories and not (more_full and _full_help_more(result)):
            return {"quick_histories": quick}
        return {"histories": full} if more_full else None

    def _cap(self, histories: int) -> int:
        return self.cap or max(_DEFAULT_CAP, histories)


def _errors(result: Result) -> list[tuple[float, Value]]:
    """As shares of the VPPI, where that is not negligible. One that may not hold is infinite."""
    bounds = {
        prior.repair_cost: prior.bound or prior.vppi
        for prior in result.prior
        if (prior.bound or prior.vppi) > _NEGLIGIBLE * prior.expected_cost
    }
    return [
        (row.voi_se / bounds[row.repair_cost] if row.error_holds else math.inf, row.value)
        for row in result.strategies
        if row.value and row.repair_cost in bounds
    ]


def _full_help_more(result: Result) -> bool:
    """For the same work, in the row with the largest error."""
    error, value = max(_errors(result), key=lambda pair: pair[0])
    # The groups of a replicate share their full lives, and nothing else.
    whole = value.residuals.mean(axis=1).var(ddof=1) if math.isfinite(error) else math.inf
    quick = value.residuals.var(axis=1, ddof=1).mean() / value.residuals.shape[1]
    return bool((whole - quick) / (_WORTH * result.histories) > quick / result.quick_histories)


def goal_of(share: float | None, cap: int | None, engine: Engine) -> Goal | None:
    if share is None:
        if cap is not None:
            raise InputError("--max-histories has no effect without --precision")
        return None
    if not 0 < share < 1:
        raise InputError(f"precision: give a share between 0 and 1, as 0.01 for 1%, not {share:g}")
    if cap is not None and not 1 <= cap <= _LARGEST_CAP:
        raise InputError(f"max_histories: give a number from 1 to {_LARGEST_CAP:,}, not {cap}")
    if engine.shard or not engine.wait:
        flag = "--shard" if engine.shard else "--detach"
        raise InputError(f"--precision judges the whole run as it goes, which {flag} rules out")
    return Goal(share, cap)
