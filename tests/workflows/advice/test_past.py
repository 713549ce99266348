"""Repairs and floods with a date, against plain importance sampling of the same past."""

import numpy as np
import pytest
from scipy import special

from femvoi import FemvoiWarning, InputError, load_study, update
from femvoi.distributions import Lognormal
from femvoi.report.update_figure import update_figure
from tests.surrogate import beam

SIZE = {"distribution": "lognormal", "mean": 2.0, "cv": 0.5}
FLOOD = {"name": "flood", "rate": 0.3, "observed": True, "sizes": {"pier": SIZE}}
RIVER = {"start": "2020-01-01", "damage.1.name": "pier", "events": [FLOOD]}
RIVER |= {"updating.method": "weights"}
COUNT = 400_000


@pytest.fixture(scope="module")
def toml(tmp_path_factory):
    return beam.write_study(tmp_path_factory.mktemp("beam"))


def saved(folder, text, name="i.csv"):
    (folder / name).write_text(text)
    return folder / name


def history(folder, years, damage):
    rows = np.column_stack([years, beam.frequencies(damage[:, None])])
    np.savetxt(folder / "h.csv", rows, "%.9f", ",", header="year,f1,f2,f3", comments="")
    return folder / "h.csv"


def prior():
    """A, B, and a function that draws one flood's size."""
    rng = np.random.default_rng(0)

    def lognormal(mean):
        return mean * rng.lognormal(-np.log(1.25) / 2, np.log(1.25) ** 0.5, COUNT)

    def floods(years):
        counts = rng.poisson(0.3 * years, COUNT)
        return sum(lognormal(2.0) * (counts > k) for k in range(counts.max()))

    return lognormal(0.3), rng.normal(1, 0.1, COUNT), lambda: lognormal(2.0), floods


def weights_of(*pairs):
    """From pairs of a finding with a cv of 0.2 and the damage then."""
    return special.softmax(-sum(np.log(a / b) ** 2 for a, b in pairs) / 2 / np.log(1.04))


def hazard(damage):
    return -np.expm1(-np.exp((0.297 - beam.capacity(damage[:, None])) / 0.0509))


def assert_moments(found, values, weights):
    mean = weights @ values
    error = np.hypot(found.mean_se, np.linalg.norm(weights * (values - mean)))
    assert abs(found.mean - mean) < 4 * error < 0.05 * mean
    assert found.sd == pytest.approx((weights @ (values - mean) ** 2) ** 0.5, rel=0.06)


def test_a_repaired_entry_starts_again_from_zero(toml, tmp_path):
    keys = {"start": "2020-01-01", "age": 5, "changes": [{"date": "2022-01-01", "repaired": [1]}]}
    path = saved(tmp_path, "date,D1,cv\n2022-01-01,3.0,0.2\n2024-01-01,0.7,0.2\n")
    found, (a, b, *_) = update(load_study(toml, keys), inspections=path), prior()
    weights = weights_of((3.0, a * 7**b), (0.7, a * 2**b))
    assert found.explained
    assert_moments(found.damage["D1"], a * 2**b, weights)
    assert found.hazard[5] == pytest.approx(weights @ hazard(a * 4**b), rel=0.03)
    with pytest.warns(FemvoiWarning, match="cannot explain"):
        undeclared = update(load_study(toml, keys | {"changes": []}), inspections=path)
    assert undeclared.damage["D1"].mean > 2 * found.damage["D1"].mean

    before = saved(tmp_path, "date,D1,cv\n2021-01-01,3.0,0.2\n")
    done = update(load_study(toml, keys), inspections=before)
    planned = update(load_study(toml, keys), inspections=before, now=1.5)
    assert done.now == 2 and done.damage["D1"].mean < 1e-6 and planned.damage["D1"].mean > 2


def test_the_records_after_a_repair_are_of_a_sound_bridge(toml, tmp_path):
    years = np.arange(1, 5 * 52) / 52
    path = history(tmp_path, years, 0.6 * np.where(years < 3, years, years - 3))
    keys = {"start": "2020-01-01", "discrepancy": {"bias": 0.01, "scatter": 0.002}}
    change = {"date": "2023-01-01", "repaired": ["D1"]}
    found = update(load_study(toml, keys | {"changes": [change]}), path)
    now = found.damage["D1"]
    assert found.explained and not found.alarms  # though it is steep, and curved
    assert abs(now.mean - 0.6 * (years[-1] - 3)) < 2 * now.sd < 0.3  # the prior mean is 0.6
    assert np.abs(np.log(found.corrected / found.fitted)).max() < 0.002
    assert update_figure(found)


def test_floods_come_on_their_dates_and_a_repair_removes_them(toml, tmp_path):
    keys = RIVER | {"changes": [{"date": "2022-01-01", "repaired": ["pier"]}]}
    rows = "0.25,1.5,0.2,flood\n1.5,2.2,0.2,\n2.5,0.2,0.2,\n2.6,,,yes\n3.2,3.5,0.2,\n"
    path = saved(tmp_path, "year,pier,cv,event\n" + rows)
    found, (a, b, size, floods) = update(load_study(toml, keys), inspections=path), prior()
    first, second = size(), size()
    pairs = (1.5, a * 0.25**b + first), (2.2, a * 1.5**b + first), (0.2, a * 0.5**b)
    weights = weights_of(*pairs, (3.5, a * 1.2**b + second))
    assert (found.events, found.inspections, found.explained) == (2, 4, True)
    assert_moments(found.damage["pier"], a * 1.2**b + second, weights)
    assert_moments(found.parameters["A1"], a, weights)
    now = found.damage["pier"]
    assert 1000 < found.effective_samples <= 1.001 * (now.sd / now.mean_se) ** 2
    # The rest of year 4 may bring further floods.
    expected, calm = (weights @ hazard(a * 2**b + second + own) for own in (floods(0.8), 0))
    assert abs(found.hazard[3] - expected) < 4 * found.hazard_se[3] + 0.1 * expected
    assert calm < expected / 2


def test_the_records_after_a_seen_flood_count_at_once(toml, tmp_path):
    years = np.arange(1, 900) / 365
    damage = 0.3 * years + 2.5 * (years >= 2.45)
    errors = {"discrepancy": {"bias": 0.01, "scatter": 0.002}, "monitoring.duration": 80}
    study = load_study(toml, RIVER | errors)
    path, seen = history(tmp_path, years, damage), saved(tmp_path, "year,event\n2.45,flood\n")
    found = update(study, path, inspections=seen)
    now = found.damage["pier"]
    assert found.records == 899 and found.explained
    assert abs(now.mean - damage[-1]) < 2 * now.sd < 0.5  # a size has an sd of 1
    with pytest.warns(FemvoiWarning, match="last 14 days|cannot explain"):
        blind = update(study, path)
    assert abs(blind.damage["pier"].mean - damage[-1]) > 5 * now.sd


def test_an_inspection_before_year_0_says_nothing_of_later_shocks(toml, tmp_path):
    study = load_study(toml, RIVER | {"age": 5, "events": [FLOOD | {"observed": False}]})
    for year in (-2, 0):
        path = saved(tmp_path, f"year,pier,cv\n{year},1.2,0.2\n")
        found, (a, b, _, floods) = update(study, inspections=path), prior()
        weights = weights_of((1.2, a * (5 + year) ** b))
        expected, calm = (weights @ hazard(a * 6**b + own) for own in (floods(1), 0))
        assert found.hazard[0] == pytest.approx(expected, rel=0.1) and calm < expected / 2


def test_a_flood_on_the_first_day_counts_in_the_first_year(toml, tmp_path):
    found = update(load_study(toml, RIVER), inspections=saved(tmp_path, "year,event\n0,flood\n"))
    a, _, size, floods = prior()
    expected, without = (hazard(a + own + floods(1)).mean() for own in (size(), 0))
    assert found.hazard[0] == pytest.approx(expected, rel=0.1) and without < expected / 2


@pytest.mark.filterwarnings("ignore:structure.table ends")
def test_an_owner_who_acts_at_once_closes_until_the_diver_reports(toml, tmp_path):
    keys = RIVER | {
        "events": [FLOOD | {"sizes": {"pier": SIZE | {"mean": 8.0}}}],
        "policy.after_event": "at once",
        "inspections": [{"after_shock": True, "cv": 0.2, "delay": 7}],
        "actions": [{"name": "closure", "cost_a_day": 20, "failure": 0}],
    }
    study, text = load_study(toml, keys), "year,pier,event\n2.3,,flood\n"
    waiting = update(study, inspections=saved(tmp_path, text))
    assert waiting.decision_year == 2
    assert {(a.inspect, a.meanwhile) for a in waiting.advice} == {(True, "closure")}
    for damage, due in ((2.5, False), (12, True)):
        found = update(study, inspections=saved(tmp_path, f"{text}2.32,{damage},\n"))
        advice = found.advice[1]
        assert not advice.inspect and advice.meanwhile is None
        assert advice.due or not due
    dearer = load_study(toml, keys | {"actions.1.cost_a_day": 1e4})
    assert update(dearer, inspections=saved(tmp_path, text)).advice[0].meanwhile is None


@pytest.mark.parametrize(
    ("event", "words"),
    [("2,flod", "no event 'flod'.*flood"), ("2,yes", "say which"), ("9,flood", "year 9 is not")],
)
def test_an_event_that_is_unclear_is_refused(toml, tmp_path, event, words):
    study = load_study(toml, RIVER | {"events": [FLOOD, FLOOD | {"name": "ice"}]})
    with pytest.raises(InputError, match=words):
        update(study, inspections=saved(tmp_path, f"year,event\n{event}\n"))


def test_events_are_not_ignored_in_silence(toml, tmp_path):
    with pytest.warns(FemvoiWarning, match="events are left out"):
        update(load_study(toml), inspections=saved(tmp_path, "year,event\n2,flood\n"))


@pytest.mark.parametrize("speed", [0.4, Lognormal(0.4, 1e-6)], ids=["one unknown", "two"])
def test_a_users_law_is_updated(toml, tmp_path, speed):
    def saturating(times, top, speed):
        return top * (1 - np.exp(-speed * times))

    law = {"damage.1.law": saturating, "updating.method": "weights"}
    priors = {"top": Lognormal(2, 1), "speed": speed}
    study = load_study(toml, law | {"damage.1.parameters": priors})
    found = update(study, inspections=saved(tmp_path, "year,D1,cv\n3,2.5,0.2\n"))
    tops = prior()[2]()
    weights = weights_of((2.5, saturating(3, tops, 0.4)))
    assert_moments(found.parameters["top1"], tops, weights)
    assert found.hazard[5] == pytest.approx(weights @ hazard(saturating(6, tops, 0.4)), rel=0.03)
