from itertools import islice

import numpy as np
import pytest

from femvoi import load_study, update
from femvoi.chain.loop import Collector
from femvoi.chain.model import Strategy
from femvoi.decision.lives import Lives, informed
from femvoi.decision.policies import OPEN_LOOP, PAPERS, POLICIES
from femvoi.decision.problem import REPAIRED
from femvoi.estimation.costs import control_costs
from femvoi.inference.filters.points import FixedPoints, Points
from femvoi.inference.inspection import Findings
from femvoi.report.update import update_summary
from femvoi.study.build import model_of
from femvoi.workflows.advice.decide import advise, best_thresholds, training_lives
from tests.surrogate import beam

ACTIONS = [
    {"name": "strengthening", "cost": 1.2e4, "capacity": 1.2},
    {"name": "load limit", "cost_a_year": 400, "load": 0.9},
]
INSPECTED = {"years": 20, "inspections": [{"interval": 1, "cv": 0.3, "cost": 1}]}


@pytest.fixture(scope="module")
def toml(tmp_path_factory):
    return beam.write_study(tmp_path_factory.mktemp("beam"))


def inspected(study, folder, year, damage):
    (folder / "i.csv").write_text(f"year,D1,cv\n{year},{damage},0.3\n")
    return update(study, inspections=folder / "i.csv")


def believed_in_a_run(model, findings):
    """The beliefs that the loop of a run has from these findings."""
    observations = [Findings.of(findings)]
    points = Points(model.risk, model.deterioration.sample(2**14, 20, np.random.default_rng(0)))
    collector, one = Collector(observations, 20), points.paths[:1]
    for end in islice(model.simulate(FixedPoints(points, 1), observations, one), 20):
        collector.add(end)
    return Lives(model.risk.rates(one), np.ones(1), collector.beliefs)


def test_the_advice_is_what_the_rules_of_a_run_do_on_the_same_belief(toml, tmp_path):
    """The prior calls for nothing until the inspection, and nothing is learned after it."""
    keys = {"costs.repair": [3e4, 2e5], "actions": ACTIONS, "policy.compare": list(POLICIES)}
    study, seen = load_study(toml, INSPECTED | keys), set()
    model = model_of(study)
    training = training_lives(model, Strategy(None, 0))
    for damage in (0.3, 1.2, 2.5, 6.0):
        found = inspected(study, tmp_path, 3, damage)
        life = believed_in_a_run(model, found.findings)
        assert [a.policy for a in found.advice] == [*list(POLICIES)[:2] * 2, "fitted", "fitted"]
        for advice in found.advice:
            decision = model.decisions[study.costs.repair.index(advice.repair_cost)]
            rule = POLICIES[advice.policy].fit(decision, *training)
            setting = (
                np.nan_to_num(rule.settings)
                .tolist()
                .index(
                    advice.threshold or (np.finfo(float).max if advice.policy == "threshold" else 0)
                )
            )
            plan = rule.plans(life, setting)[0]
            names = [*(action["name"] for action in ACTIONS), "repair"]
            repaired = plan[:, None] == REPAIRED
            taken = np.hstack([decision.states.in_force[plan] & ~repaired, repaired])
            years = {n: int(own.argmax()) for n, own in zip(names, taken.T) if own.any()}  # noqa: B905
            assert set(advice.due_actions) == {name for name in years if years[name] == 3}
            if not advice.earliest:
                assert advice.actions == years and advice.repair_year == years.get("repair")
            seen |= set(advice.due_actions)
    assert len(seen) > 1, "the cases must call for different actions"


def test_the_fitted_policy_waits_for_data_and_is_fitted_only_if_it_might_commit(toml):
    model = model_of(load_study(toml, INSPECTED | {"costs.repair": 3e4, "age": 10}))
    lives, calls, due = training_lives(model, Strategy(None, 0)), [], []
    for factor in np.geomspace(0.1, 10, 20):
        calls.clear()
        rates = np.minimum(factor * model.prior.quadrature.mean_rates, 0.9)
        names = ["look-ahead", "fitted"]
        found = advise(model, names, rates, 0, None, lambda: calls.append(1) or lives)
        due.append(tuple(advice.due for advice in found))
        assert len(calls) == found[0].due
    assert set(due) == {(False, False), (True, False), (True, True)} and due == sorted(due)


def test_the_summary_names_what_is_due(toml, tmp_path):
    study = load_study(toml, INSPECTED | {"costs.repair": 2e5, "actions": ACTIONS})
    found = inspected(study, tmp_path, 3, 6.0)
    assert found.advice[1].due_actions and not found.advice[1].due
    table = next(part for part in update_summary(found) if not isinstance(part, str))
    assert list(table.columns[2].cells)[1].startswith(found.advice[1].due_actions[0])


@pytest.mark.parametrize("policy", [{}, {"after_repair": "new"}])
def test_the_threshold_is_the_best_under_perfect_information(toml, policy):
    model = model_of(load_study(toml, {"costs.repair": [300, 3e3, 1e9], "policy": policy}))
    costs = control_costs(model, [PAPERS], [])[0]
    settings = PAPERS.fit(model.decisions[0], None, None).settings.tolist()
    for number, threshold in enumerate(found := best_thresholds(model)):
        own = costs[number, "threshold"].informed.mean(axis=0)
        assert own[settings.index(threshold)] == pytest.approx(own.min(), rel=1e-5)
    assert found[0] < found[1] < found[2] == np.inf


def test_a_repair_that_renews_is_charged_for_the_new_bridge(toml):
    changes = {"years": 20, "costs.repair": 3e4}
    safe, renews, capped = (
        model_of(load_study(toml, changes | {"policy": policy}))
        for policy in ({}, {"after_repair": "new"}, {"after_repair": "new", "least_beta": 3.7})
    )

    def year_of_repair(model, rates, first):
        return advise(model, [OPEN_LOOP.name], rates[None], first, None, tuple)[0].repair_year

    prior = renews.prior.quadrature
    new = informed(prior.risk, prior.paths[0], prior.lives[0].rates)
    stage, _ = OPEN_LOOP.fit(renews.decisions[0], new, new).stages[0]
    rates = np.geomspace(1e-5, 3e-2, 20)
    curve = rates[4:] * np.cumprod(np.append(1, 1 - rates[4:-1]))
    discount, years = 1.02 ** -np.arange(17.0), []
    for model, costs in ((safe, 3e4), (renews, stage.repair[4:])):
        repairs = costs * discount * (np.arange(17) < 16)
        years.append(4 + np.argmin(np.append(0, np.cumsum(1e6 * curve * discount[1:])) + repairs))
        assert year_of_repair(model, rates, 4) == years[-1]
    assert years[0] < years[1]
    assert year_of_repair(capped, rates, 4) == np.argmax(rates > 1.078e-4)
    assert year_of_repair(renews, np.full(20, 0.5), 0) == 1  # it is new in year 0
