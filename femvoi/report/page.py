"""A run as one page that an engineer can send to the bridge's owner."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path

from matplotlib.figure import Figure

from femvoi.chain.full_life import FullLife
from femvoi.decision.actions import REPAIR
from femvoi.report import history_figures, life_figure, robustness, tables, value_figures
from femvoi.report.assumptions import settings_of
from femvoi.report.axes import WIDTH, titled
from femvoi.report.bridge import bridge_figure
from femvoi.report.caveats import BETA, caveats
from femvoi.report.frame import write_page
from femvoi.report.policies import description, has_threshold
from femvoi.report.policy_figure import policy_figure
from femvoi.report.sensitivity import HOW_TO_READ, largest_swing
from femvoi.report.summary import spread
from femvoi.report.tornado import gain_figure, tornado_figure
from femvoi.report.verdict import Wording, bound_meaning, given_information, verdicts
from femvoi.runs.result import Result
from femvoi.study.model import surrogate_of
from femvoi.study.sensors import sensors_of
from femvoi.workflows.sensitivity import Tornado, tornadoes

_MOST_COSTS = 4  # that get figures and sentences; the tables hold them all
_OPTIONAL = re.compile(
    r"(value|threshold|repairs|tornado|guesses|policy|learning)-\d+|sampling|frequencies|identification"
)


def write_report(result: Result, folder: Path | str) -> Path:
    """Writes the page for the bridge's owner, and returns its path.

    Args:
        result: From `run`.
        folder: Gets `report.html`, and the page's figures as SVG in `figures/`.
    """
    content, study = _Content(result), result.study
    drawn = {name: make() for name, make in content.makers.items() if name in content.on_page}
    for path in Path(folder).glob("figures/*.svg"):  # of an earlier report
        if _OPTIONAL.fullmatch(path.stem) and path.stem not in drawn:
            with suppress(OSError):
                path.unlink()
    vppi = content.main.prior.vppi
    swing = "" if result.sensitivity else largest_swing(content.tornado(content.number), vppi)
    return write_page(
        Path(folder),
        "run.html",
        drawn,
        result=result,
        study=study,
        content=content,
        verdicts=content.verdicts,
        main=content.main,
        caveats=caveats(result),
        policies={row.policy: description(row.policy, study) for row in result.strategies},
        by_threshold=has_threshold(content.main.shown),
        beta=BETA,
        bound=bound_meaning(content.main.prior, bool(study.policy.cap)),
        given=given_information(study),
        guesses=HOW_TO_READ,
        swing=swing,
        robustness=robustness,
        tables=tables,
        most_layouts=value_figures.MOST_LAYOUTS,
        most_lines=history_figures.MOST_LINES,
        surrogate=surrogate_of(study),
        settings=settings_of(study),
    )


def figures(result: Result) -> dict[str, Figure]:
    """The matplotlib figures of a `result`, by name: those of its report, and further ones.

    A number in a name counts repair costs or damage entries from 1.
    """
    return {name: make() for name, make in _Content(result).makers.items()}


class _Content:
    """What the page and the figures of one result share. The page draws the `main` repair cost."""

    def __init__(self, result: Result) -> None:
        self.result, self.verdicts = result, verdicts(result)
        self.main = max(self.verdicts, key=_interest)
        self.number = 1 + [v is self.main for v in self.verdicts].index(True)
        numbers = sorted({*spread(len(self.verdicts), _MOST_COSTS), self.number - 1})
        self.costs = {k + 1: self.verdicts[k] for k in numbers}
        self.layouts = _by_merit(result, self.verdicts)
        self.modal = [k for k in self.layouts if result.study.layouts[k].accelerometers]
        self.sensors = {one.label: sensors_of(result.study, one) for one in result.study.layouts}
        self._tornadoes: dict[int, Tornado] = {}

    @cached_property
    def example(self) -> FullLife:
        return life_figure.example_life(self.result, self.main.shown)

    def tornado(self, number: int) -> Tornado:
        if number not in self._tornadoes:
            result, prior = self.result, self.costs[number].prior
            (self._tornadoes[number],) = tornadoes(result.study, result.model, [prior])
        return self._tornadoes[number]

    @cached_property
    def on_page(self) -> set[str]:
        shown = self.main.shown
        numbered = ["guesses" if self.result.sensitivity else "tornado", "policy", "value"]
        numbered += ["repairs"] * (len(shown.actions) == 1 or shown.actions[REPAIR].chance > 1e-3)
        numbered += ["threshold"] * has_threshold(shown)
        always = {"gains", "bridge", "life", "hazard", "frequencies", "identification"}
        return always | {f"{name}-{self.number}" for name in numbered}

    @cached_property
    def makers(self) -> dict[str, Callable[[], Figure]]:
        """A function that draws each figure that this study has, by the figure's name."""
        result, study, model, life = self.result, self.result.study, self.result.model, self.example
        row, best = self.main.shown, sorted(self.layouts[: value_figures.MOST_LAYOUTS])
        sensors = {name: self.sensors[name] for name in (study.layouts[k].label for k in best)}
        track = model.strategies.index(row.strategy)
        found: dict[str, Callable[[], Figure]] = {
            "gains": partial(value_figures.gains_figure, list(self.costs.values())),
            "bridge": lambda: titled(bridge_figure(study, sensors, WIDTH), "The bridge"),
            "life": lambda: life_figure.life_figure(
                model, life_figure.stretches(result, life, row)
            ),
            "hazard": partial(history_figures.hazard_figure, result, life, track),
        }
        for number, verdict in self.costs.items():
            found[f"tornado-{number}"] = partial(self._tornado_figure, number)
            found[f"policy-{number}"] = partial(policy_figure, result, verdict)
            found[f"repairs-{number}"] = partial(value_figures.repairs_figure, result, verdict)
            if one := verdict.robustness:
                found[f"guesses-{number}"] = partial(gain_figure, one, study.currency)
            if self.layouts:
                found[f"value-{number}"] = partial(value_figures.value_figure, verdict)
            if any(map(has_threshold, result.strategies)):
                draw = value_figures.threshold_figure
                found[f"threshold-{number}"] = partial(draw, result, verdict)
        learning = partial(history_figures.parameters_figure, model.deterioration, life, track)
        found |= {f"learning-{k + 1}": partial(learning, k) for k in range(len(study.damage))}
        if self.layouts:
            found["sampling"] = partial(history_figures.sampling_figure, result, self.layouts)
        if modal := self.modal:
            times = model.environment.times
            found["frequencies"] = partial(
                history_figures.frequencies_figure, life, modal[0], times
            )
            found["identification"] = partial(history_figures.identification_figure, result, modal)
        return found

    def _tornado_figure(self, number: int) -> Figure:
        return tornado_figure([self.tornado(number)], self.result.study.currency)


def _interest(verdict: Wording) -> tuple[bool, bool, float]:
    """A sort key: whether the subject pays, whether any information does, and the VPPI."""
    return bool(verdict.found.pays), verdict.learns(verdict.advised), verdict.prior.vppi


def _by_merit(result: Result, found: Sequence[Wording]) -> list[int]:
    """The layouts' indices: the most often chosen first, and then by their ranks."""
    chosen = Counter(verdict.found.choice.layout for verdict in found)
    ranks: Counter[str] = Counter()
    for verdict in found:
        ranks.update({name: rank for rank, name in enumerate(verdict.layouts)})
    names = [layout.label for layout in result.study.layouts]
    return sorted(range(len(names)), key=lambda k: (-chosen[names[k]], ranks[names[k]]))
