"""What a reader must know before trusting a verdict, in the terminal and on the page alike."""

from femvoi.estimation.estimator import FEWEST_GROUPS
from femvoi.estimation.sampled import ERRORS
from femvoi.report.summary import amount
from femvoi.report.verdict import name_of, trusted
from femvoi.runs.result import Result
from femvoi.study.schema import Study

EXACT_MODEL = "With no [discrepancy], the VoI assumes an exact model; real sensors earn less."
BETA = (
    "β is the yearly reliability index of the worst year, from the chance of failure averaged over"
    " all bridges that the prior allows and all that may be learned of them."
)


def caveats(result: Result) -> list[str]:
    study, found = result.study, []
    if not result.complete:
        found.append(
            f"UNFINISHED: the run has {result.histories:,} of its {study.histories:,} lives,"
            " so its figures and its advice may still change."
        )
    if precision := result.precision:
        verdict = "reached" if precision.reached else "NOT reached"
        stop = "" if precision.reached else f" by the cap of {precision.max_histories:,} lives"
        found.append(f"Precision of {100 * precision.target:g}% {verdict}{stop}.")
        if all(row.error_holds for row in result.strategies):
            found[-1] += f" The largest error is {100 * precision.achieved:.3g}% of its VPPI."
    if not all(row.error_holds for row in result.strategies):
        found.append(
            "The lives are too few for an error, so figures without ± are rough."
            f" Raise {_too_few(result)} before you decide."
        )
    return found + model_caveats(study) + _harm(result)


def model_caveats(study: Study) -> list[str]:
    """On a study whose sensors meet no model error."""
    return [EXACT_MODEL] if study.layouts and study.discrepancy is None else []


def _too_few(result: Result) -> str:
    """The key or flag to raise. Each group of quick lives needs the errors of two full ones."""
    quick = bool(result.quick_histories)
    fewest = FEWEST_GROUPS * (2 * bool(result.study.layouts) if quick else 1)
    if result.histories < fewest:
        return f"--histories to at least {fewest}"
    return "quick_histories" if quick else "--histories"


def _harm(result: Result) -> list[str]:
    """A caveat on the lowest VoI under a best policy, if it is negative beyond sampling error."""
    study, rounding = result.study, 1e-9 * max(prior.expected_cost for prior in result.prior)
    harmful = [
        row
        for verdict in result.verdicts
        for row in verdict.ranking
        if row.voi < -rounding - (ERRORS * row.voi_se if row.error_holds else 0)
    ]
    if not harmful:
        return []
    row, causes = min(harmful, key=lambda row: row.voi), []
    if row.layout and study.belief is None and not study.exact:
        causes.append(
            "The monitor's belief differs from the truth: under updating.likelihood ="
            ' "independent", it reads the model\'s error as damage.'
        )
    elif row.layout and study.belief not in (None, study.truth):
        causes.append(
            "The monitor's belief differs from the truth: updating.assumes is not the bridge's"
            " [discrepancy], so it misreads the model's error."
        )
    if study.policy.cap:
        causes.append(
            "Under the limit on β, knowing more forces repairs that would else be skipped."
        )
    if not causes:
        causes.append(
            "Neither a wrong belief nor a limit on β explains it, which leaves "
            + ("the policy or an inexact posterior." if row.error_holds else "the few lives.")
        )
    voi = amount(row.voi, trusted(row, row.voi_se))
    return [
        f"The VoI is negative, down to {voi} for “{name_of(row, study)}” under the {row.policy}"
        f" policy at a repair cost of {amount(row.repair_cost)}. {' '.join(causes)}"
    ]
