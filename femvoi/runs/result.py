"""What a run found, and how it is put together from the values of its lives."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from femvoi.chain.full_life import FullLife
from femvoi.chain.model import Model
from femvoi.decision.policies import FIRST
from femvoi.errors import InputError, suggestion
from femvoi.estimation import rows
from femvoi.estimation.comparison import ranked, verdict
from femvoi.estimation.results import (
    Bounds,
    LayoutValue,
    Precision,
    PriorDecision,
    Quality,
    Robustness,
    StrategyValue,
    Verdict,
    detail,
)
from femvoi.estimation.valuation import Samples, Valuation
from femvoi.study.build import model_of
from femvoi.study.load import StudyLike, load_study
from femvoi.study.schema import Study

if TYPE_CHECKING:
    import pandas

_TABLES = ("strategies", "layouts", "prior", "quality")


@dataclass(frozen=True)
class Result:
    """What a run found. Money is a present value in the study's currency.

    Attributes:
        verdicts: For each repair cost, whether the sensors pay, which to choose and what they gain.
        prior: For each repair cost, the decision without information, and the VPPI.
        strategies: Each one's net value and gain, by repair cost and policy, the best first.
        layouts: The sensors alone, by layout, repair cost and policy, nested in that order. In both
            tables, the rows of each policy after the first two follow at the end.
        quality: How well each layout's modes were identified.
    """

    name: str
    histories: int
    records: int  # simulated and put through identification, over all layouts
    missing_records: int
    complete: bool  # False while the run has fewer lives than its study asks for
    prior: tuple[PriorDecision, ...]
    layouts: tuple[LayoutValue, ...]
    quality: tuple[Quality, ...]
    study: Study = detail()
    lives: tuple[FullLife, ...] = detail()
    precision: Precision | None = None  # None unless one was asked for
    strategies: tuple[StrategyValue, ...] = ()
    quick_histories: int = 0
    exact_model: bool = True  # whether the lives had no model error
    model: Model = detail()
    verdicts: tuple[Verdict, ...] = ()
    sensitivity: tuple[Robustness, ...] = ()  # empty unless it was asked for

    def to_pandas(self, table: str = "strategies") -> "pandas.DataFrame":
        """One of its tables as a data frame, with a column for each key of the JSON.

        Args:
            table: `"strategies"`, `"layouts"`, `"prior"` or `"quality"`.
        """
        import pandas

        if table not in _TABLES:
            raise InputError(f"table: '{table}' is unknown; {suggestion(str(table), _TABLES)}")
        return pandas.DataFrame(list(map(columns_of, getattr(self, table))))


def columns_of(row: Any, prefix: str = "") -> dict[str, Any]:
    """A row's JSON keys and values, with nested ones by their dotted names."""
    items = (
        row.items()
        if isinstance(row, dict)
        else ((f.name, getattr(row, f.name)) for f in fields(row) if f.repr)
    )
    found: dict[str, Any] = {}
    for name, value in items:
        nested = isinstance(value, dict) or hasattr(value, "__dataclass_fields__")
        found |= columns_of(value, f"{prefix}{name}.") if nested else {f"{prefix}{name}": value}
    return found


def vppi(study: StudyLike) -> Bounds:
    """The decision without monitoring, and the value of partial perfect information.

    It needs no records, and takes seconds.

    Returns:
        For each repair cost, `prior` has the `repair_year`, its `expected_cost` and the `vppi`.
            Money is a present value in the study's currency.
    """
    study = load_study(study)
    return Bounds(study.name, tuple(map(rows.prior_decision, model_of(study).baselines)))


def result_from(
    study: Study,
    model: Model,
    lives: Sequence[FullLife],
    samples: Samples,
    found: Valuation,
    complete: bool,
) -> Result:
    layouts, numbers = range(len(model.systems)), range(len(found.bases))
    names = list(dict.fromkeys(policy for *_, policy in found.values))
    blocks = [
        [name for name in names if name in FIRST],
        *([name] for name in names if name not in FIRST),
    ]
    prior = tuple(map(rows.prior_decision, found.bases))
    strategies = {
        (k, name): rows.strategy_values(model, found, k, name) for k in numbers for name in names
    }
    quality = tuple(rows.quality(model, lives, k, samples.effective) for k in layouts)
    sensors = [system.sensors for system in model.systems]
    return Result(
        name=study.name,
        histories=len(lives),
        records=sum(
            len(m.frequencies) for life in lives for own in life.bridges for m in own.modes.values()
        ),
        missing_records=sum(entry.missing_records for entry in quality),
        complete=complete,
        prior=prior,
        layouts=tuple(
            rows.layout_value(model, found, layout, k, name)
            for block in blocks
            for layout in layouts
            for k in numbers
            for name in block
        ),
        quality=quality,
        study=study,
        lives=tuple(lives),
        strategies=tuple(
            row
            for block in blocks
            for k in numbers
            for name in block
            for row in ranked(strategies[k, name])
        ),
        quick_histories=0 if samples.effective is None else samples.main.lives,
        exact_model=study.exact,
        model=model,
        verdicts=tuple(
            verdict(prior[k], [row for name in names for row in strategies[k, name]], sensors)
            for k in numbers
        ),
    )
