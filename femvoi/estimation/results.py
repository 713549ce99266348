"""The rows of a study's answer. These records are also the JSON that commands print."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

from femvoi.chain.model import Strategy
from femvoi.decision.bounds import Baseline, Knowledge
from femvoi.estimation.sampled import Sampled
from femvoi.estimation.valuation import Value


def detail() -> Any:
    """A field for figures and comparisons. The JSON lacks it, and so does a stored result."""
    return field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class ActionUse:
    """The probability that an action is ever taken, and its expected cost."""

    chance: float
    expected_cost: float
    chance_se: float = 0.0
    expected_cost_se: float = 0.0


@dataclass(frozen=True)
class PriorDecision:
    """The best decision without information, and the most that information could save."""

    repair_cost: float
    expected_cost: float
    expected_cost_se: float
    repair_year: int | None  # None for no repair
    threshold: float | None  # the prior hazard that the repair averts
    vppi: float
    vppi_se: float
    baseline: Baseline = detail()
    _: KW_ONLY
    knowledge: Knowledge = "parameters"  # that the VPPI is the value of
    bound: float | None = None  # on any VoI: the VPPI or, under a cap, that of an owner free of it
    bound_se: float | None = None
    action_years: Mapping[str, int] = field(default_factory=dict)  # when each is first taken


@dataclass(frozen=True)
class LayoutValue:
    """What one layout is worth under one repair cost and policy, without optional inspections."""

    layout: str
    sensors: int
    positions: tuple[float, ...]
    repair_cost: float
    policy: str
    threshold: float | None  # None for other policies, and where none beats never repairing
    expected_cost: float  # of actions and failure, without the monitoring's own cost
    voi: float
    voi_se: float  # also the error of every figure below that follows from the VoI
    share: float | None  # of the VPPI
    relative_voi: float | None  # of the cost without monitoring
    policy_loss: float  # what the policy would lose even with perfect information
    sensor_loss: float  # the rest of the gap between VPPI and VoI
    monitoring_cost: float
    net_value: float
    break_even_price: float  # the purchase price at which the net value is zero
    value: Value = detail()
    _: KW_ONLY
    error_holds: bool = True  # False if the lives are too few for voi_se to be trusted
    model_loss: float | None = None  # the part of sensor_loss that an exact model would undo
    model_loss_se: float | None = None
    real_less_quick: float | None = None  # the VoI in full lives less that in paired quick lives
    real_less_quick_se: float | None = None
    method_loss: float | None = None  # what updating.method loses against the quick lives' filter
    method_loss_se: float | None = None
    own_voi: float | None = None  # over what observed events and required inspections tell
    own_voi_se: float | None = None


@dataclass(frozen=True)
class StrategyValue:
    """What a layout or none, with an optional plan of inspections or none, is worth."""

    layout: str | None
    inspections: str | None
    repair_cost: float
    policy: str
    threshold: float | None
    voi: float  # against no information, before its own cost
    voi_se: float
    information_cost: float  # of sensors and inspections
    inspection_cost: float  # expected, as events and alarms add inspections
    inspection_cost_se: float
    net_value: float
    net_value_se: float
    gain: float  # over the best strategy without sensors, under the same policy
    gain_se: float  # of that paired difference, and of the price
    break_even_price: float | None  # the sensors' purchase price at which the gain is zero
    error_holds: bool
    strategy: Strategy = detail()
    value: Value | None = detail()  # None where nothing is learned
    net: Sampled = detail()
    _: KW_ONLY
    unseen: float = 0.0  # a bound, and no error: what kinds of life that were not drawn may cost
    lowest_beta: float | None = None  # of the year in which a failure is likeliest
    actions: Mapping[str, ActionUse] = field(default_factory=dict)


@dataclass(frozen=True)
class Verdict:
    """The comparison of all strategies for one repair cost, each under its best policy.

    In these rows, `gain` and `break_even_price` are against `without`, whatever its policy.

    Attributes:
        subject: What is in question: the sensors or, in a study without any, the inspections.
        pays: None if a gain and a loss both lie within the errors.
        choice: The cheapest of the best strategy with the subject and its `ties`.
        without: The best strategy without the subject.
        ties: The other strategies that pay and cannot be told from the best.
        hopeless: Whether even perfect information would save less than the cheapest layout costs.
    """

    repair_cost: float
    subject: Literal["sensors", "inspections"]
    pays: bool | None
    gain: float
    gain_se: float
    choice: StrategyValue
    without: StrategyValue
    ties: tuple[StrategyValue, ...]
    ranking: tuple[StrategyValue, ...]
    hopeless: bool


@dataclass(frozen=True)
class Guess:
    """The best gain at both ends of one guessed input's range."""

    input: str  # its key in [sensitivity]
    low: float
    high: float
    gain_low: float
    gain_low_se: float
    gain_high: float
    gain_high_se: float
    flip: float | None  # the nearest value within the range at which the gain changes its sign
    flip_share: float | None  # how far towards the range's end that lies


@dataclass(frozen=True)
class Robustness:
    """For one repair cost: the best gain, and the `guesses` from the nearest to a flip on."""

    repair_cost: float
    gain: float
    gain_se: float
    guesses: tuple[Guess, ...]


@dataclass(frozen=True)
class Quality:
    """How well one layout's modes were identified and its posteriors sampled."""

    layout: str
    frequency_error: float | None  # RMS, relative
    missed_modes: float  # as a share of all
    missing_records: int  # in which no mode was found
    effective_samples: float  # the median over lives and years
    effective_points: float | None = None  # of quick lives' posteriors: the geometric mean


@dataclass(frozen=True)
class Bounds:
    """The part of a study that needs no records."""

    name: str
    prior: tuple[PriorDecision, ...]


@dataclass(frozen=True)
class Precision:
    """How a run that added lives until its errors were small came to stop."""

    target: float  # for every voi_se, as a share of its VPPI
    achieved: float  # the largest such share, among the rows whose VPPI is not negligible
    reached: bool  # False if `max_histories` came first
    max_histories: int
