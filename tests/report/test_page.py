import csv
import io
import re
import shutil
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from femvoi import load_study, run
from femvoi.decision.actions import Action, States
from femvoi.decision.problem import REPAIRED
from femvoi.estimation.results import Guess, Robustness
from femvoi.report.bridge import bridge_figure
from femvoi.report.caveats import EXACT_MODEL
from femvoi.report.csv import results_csv, strategies_csv
from femvoi.report.life_figure import example_life, full_lives, stretches
from femvoi.report.page import figures, write_report
from femvoi.report.policy_figure import actions_taken, policy_figure
from femvoi.report.robustness import overturning
from femvoi.report.summary import chance, money
from femvoi.report.value_figures import repaired_by, repairs_figure
from femvoi.report.verdict import verdicts
from femvoi.study.load import revise
from femvoi.workflows.sensitivity import Swing, Tornado
from tests.runs.tiny import reference, tiny
from tests.surrogate import beam

SCRIPT = "<script>document.title = 'run'</script>"
NAMES = (SCRIPT, "=1+1", "_$\\frac$ 橋\x07" + "x" * 80)
TINY = {
    "name": "</title><b>bridge",
    "years": 8,
    "histories": 16,
    "damage.1.A.mean": 0.1,
    "monitoring.duration": 10,
    "updating": {"method": "laplace", "samples": 256},
    "layouts": [{"name": name, "count": n} for name, n in zip(NAMES, (3, 4, 6), strict=True)],
    "costs.repair": 1e4,
}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def look_ahead(result, layout):
    rows = (row for row in result.strategies if row.value and row.policy == "look-ahead")
    return next(row for row in rows if row.layout == layout)


def text_of(path):
    body = path.read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(re.sub(r"<[^>]*>", " ", body).split())


@pytest.fixture(scope="module")
def result():
    return run(load_study("scour", TINY), workers=1)


@pytest.fixture(scope="module")
def page(result, tmp_path_factory):
    return write_report(result, tmp_path_factory.mktemp("report"))


def test_the_page_opens_with_the_answer_and_ends_with_diagnostics(result, page):
    text, choice = text_of(page), result.verdicts[0].choice
    opening = text[: text.index("Sums are expected")]
    assert f"gains {money(choice.gain, choice.gain_se)} " in opening and "UNFINISHED" not in text
    assert all(words in opening for words in ("Install", "What to do", "What could overturn it"))
    html = page.read_text(encoding="utf-8")
    assert re.findall("<h2>(.*)</h2>", html)[-2:] == ["Assumptions", "Diagnostics"]
    for row in result.layouts:
        assert money(row.voi, row.voi_se) in text and f" {row.relative_voi:.0%} " in text
    assert "no sudden events" in text and "at most one repair" in text and EXACT_MODEL in text
    assert "± is sampling error alone" in text and "quick" not in text
    saved = list(page.parent.glob("figures/*"))
    assert html.count("<img") == html.count("<figcaption>") == len(saved) >= 10
    assert "=1+1" in ElementTree.parse(page.parent / "figures" / "bridge.svg").getroot().itertext()


def test_figures_keep_their_released_names(result, page):
    drawn = figures(result)
    released = {"bridge", "life", "hazard", "frequencies", "identification", "sampling"}
    released |= {f"{name}-1" for name in ("tornado", "value", "threshold", "repairs", "learning")}
    assert set(drawn) == released | {"gains", "policy-1"}
    assert {path.stem for path in page.parent.glob("figures/*")} < set(drawn)
    assert all(figure.axes[-1].get_xlabel() for figure in drawn.values())
    gains = drawn["gains"].axes[0].containers[0].lines[0].get_xdata()
    assert list(gains) == [row.gain for row in result.verdicts[0].ranking]


def test_in_a_browser(page):
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if chromium is None:
        pytest.skip("no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=chromium).new_page()
        messages, requests = [], []
        tab.on("console", lambda message: messages.append(message.text))
        tab.on("pageerror", lambda error: messages.append(error.message))
        tab.on("request", lambda request: requests.append(request.url))
        tab.goto(page.as_uri())
        assert messages == []
        assert [url for url in requests if not url.startswith("data:")] == [page.as_uri()]
        assert tab.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        assert tab.locator("script, b").count() == 0 and SCRIPT in tab.inner_text("main")
        assert tab.title().startswith(TINY["name"])
        overflow = "document.documentElement.scrollWidth > innerWidth"
        for width in (1200, 320):
            tab.set_viewport_size({"width": width, "height": 700})
            assert not tab.evaluate(overflow)
        tab.set_viewport_size({"width": 390, "height": 700})
        cells = tab.locator(".ranking tr > :nth-child(2)")
        assert cells.first.inner_text() == "Gain" and cells.count() == 5
        right = "cells => Math.max(...cells.map(cell => cell.getBoundingClientRect().right))"
        assert cells.evaluate_all(right) <= 390 - 16  # the page's margin
        assert tab.locator(".ranking tr > :last-child").evaluate_all(right) > 390
        tab.evaluate("document.querySelector('h1').style.width = '400px'")
        assert tab.evaluate(overflow)


def test_the_csv_holds_the_figures_and_no_formula(result):
    rows = list(csv.DictReader(io.StringIO(results_csv(result))))
    assert [float(row["voi"]) for row in rows] == [row.voi for row in result.layouts]
    assert [row["layout"] for row in rows[:4:2]] == [SCRIPT, "'=1+1"]
    assert rows[1]["threshold"] == "" and float(rows[0]["vppi"]) == result.prior[0].vppi
    rows = list(csv.DictReader(io.StringIO(strategies_csv(result))))
    assert [float(row["gain"]) for row in rows] == [row.gain for row in result.strategies]
    assert {"", "'=1+1"} < {row["layout"] for row in rows}


def test_repairs_are_drawn_as_the_mean_of_their_groups(result):
    assert repaired_by(np.array([[0, 0.4, 0], [0, 0, 0]]))[0] == pytest.approx([0, *[0.2] * 3])
    verdict = verdicts(result)[0]
    row = look_ahead(result, verdict.shown.layout)
    lives = full_lives(result.model, result.lives, row)
    repaired = (row.value.rule.plans(lives) == REPAIRED).any(axis=1)
    expected = np.average(repaired, weights=lives.weights)
    lines = {line.get_label(): line for line in repairs_figure(result, verdict).axes[0].lines}
    assert lines["look-ahead policy"].get_ydata()[-1] == pytest.approx(100 * expected)
    assert expected != pytest.approx(repaired.mean(), rel=0.05)


def test_the_threshold_policy_is_drawn_acting_above_its_threshold_only():
    result = reference()
    verdict = verdicts(result)[0]
    row = next(row for row in result.strategies if row.layout and row.policy == "threshold")
    verdict = replace(verdict, found=replace(verdict.found, choice=row))
    axes = policy_figure(result, verdict).axes[0]
    acts = next(line for line in axes.lines if line.get_label() == "repair").get_ydata()
    waits = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert len(acts) > 3 and acts.min() >= row.threshold > waits.max() / 1.05


def test_works_are_marked_once_and_restrictions_in_every_year():
    states = States((Action("works", 1.0), Action("limit", yearly=1.0)), 1)
    limit, works = (states.in_force.tolist().index(own) for own in ([False, True], [True, False]))
    taken = actions_taken(np.array([[0, limit, limit, works, works, REPAIRED, REPAIRED]]), states)
    years = {name: np.flatnonzero(own).tolist() for name, own in taken.items()}
    assert years == {"repair": [5], "works": [3], "limit": [1, 2]}


def test_each_kind_of_sensor_has_its_own_symbol():
    layouts = {"mix": [("tilt", 2.0), ("sonar", 12.0), ("accelerometer", 12.0)], "plain": [5.0]}
    lines = {line.get_label(): line for line in bridge_figure(tiny(), layouts).axes[0].lines}
    assert len({lines[kind].get_marker() for kind in ("tilt", "sonar", "accelerometer")}) == 3
    assert list(lines["accelerometer"].get_xdata()) == [12, 5]
    assert lines["sonar"].get_ydata()[0] != lines["accelerometer"].get_ydata()[0]


@pytest.mark.slow
def test_actions_events_gauges_and_a_users_ideas_are_named(tmp_path, undrawn):
    def steady(times, speed):
        return speed * times

    size = {"distribution": "lognormal", "mean": 3, "cv": 0.25}
    changes = {
        "histories": 16,
        "updating.samples": 64,
        "damage.1.name": "the pier",
        "damage.1.law": steady,
        "damage.1.parameters": {"speed": size | {"mean": 0.5}},
        "events": [{"name": "flood", "rate": 0.3, "observed": True, "sizes": {"the pier": size}}],
        "actions": [{"name": "riprap", "cost": 3e3, "removes": [1]}],
        "inspections": [{"name": "statutory", "interval": 3, "cv": 0.5, "required": True}],
        "gauges": {"sonar": {"reads": "damage", "drift": 0.01, "scatter": 0.1}},
        "layouts": [{"name": "one sonar", "gauges": [{"kind": "sonar", "entry": 1}]}],
        "costs.repair": 1e4,
    }
    policies = {"cautious": lambda year, belief: belief.hazard[:, 0] > 1e-4}
    result = run(revise(tiny(), changes), workers=1, policies=policies)
    text, use = text_of(write_report(result, tmp_path)), result.verdicts[0].choice.actions["riprap"]
    for words in (
        *("Damage “the pier”", "law steady", "speed: lognormal", "Events (flood)", "Gauge “sonar”"),
        *("Action “riprap”", "“statutory” are required", "sonar at 12", "own part"),
        *("cautious policy is the analyst", "takes no other action", "foreseeing every event"),
        " ".join(f"riprap {chance(use.chance, use.chance_se)}".split()),
    ):
        assert words in text
    assert use.chance > 0 and not re.search(r"\b(nan|inf|None|Accelerometers)\b", text)
    assert not (tmp_path / "figures" / "frequencies.svg").exists()


def test_one_history_with_a_cap(tmp_path, undrawn):
    study = revise(tiny(), {"policy.hazard_cap": 1e-4, "histories": 1, "costs.repair": 1e4})
    result = replace(run(study, workers=1), complete=False)
    (tmp_path / "figures").mkdir()
    stale, users = (tmp_path / "figures" / name for name in ("value-2.svg", "site-2.svg"))
    stale.touch(), users.touch()
    text = text_of(write_report(result, tmp_path))
    assert users.exists() and not stale.exists()
    assert "UNFINISHED" in text and "too few for an error" in text and "reaches 0.0001" in text
    assert "it is no bound" in text
    assert not re.search(r"\b(nan|inf|None)\b", text)


@pytest.fixture
def undrawn(monkeypatch):
    """Saves most of a page's time: figures are not laid out, and the tornado is invented."""
    tornado = Tornado(1.0, 2.0, 0.1, False, (Swing("load", 0.9, 1.1, 1.0, 0.1, 3.0, 0.1),))
    monkeypatch.setattr("femvoi.report.page.tornadoes", lambda *_: [tornado])
    monkeypatch.setattr("femvoi.report.frame._svg", lambda figure: b"")


@pytest.mark.slow
def test_a_life_with_inspections_shocks_and_renewal(tmp_path, undrawn):
    size = {"distribution": "lognormal", "mean": 3, "cv": 0.25}
    changes = {
        "layouts": [],
        "inspections": [{"interval": 1, "cv": 0.05, "cost": 1}],
        "damage.1.shocks": {"rate": 0.5, "size": size},
        "policy.after_repair": "new",
        "age": 2,
        "years": 5,
        "costs.repair": 1e3,
        "histories": 16,
        "updating.samples": 128,
    }
    result = run(revise(tiny(), changes), workers=1)
    text = text_of(write_report(result, tmp_path))
    for words in ("Events come at random", "starts a bridge of age 0", "which is 2 today"):
        assert words in text
    assert "sensors" not in text and "Shocks to “D1”" in text and "Inspections “every year”" in text

    # Under renewal, the other policies have another rule in each half of the lives.
    row = next(row for row in result.strategies if row.value and row.policy == "threshold")
    lives = [stretches(result, life, row) for life in result.lives]
    first = [life[0].years == np.arange(5) for life in lives]
    weights = np.array([life.path.weights[0] for life in result.lives])
    assert np.average(first, 0, weights) == pytest.approx(row.value.repairs.mean(axis=0))
    assert all(sum(one.years for one in life) == 5 for life in lives) and max(map(len, lives)) > 1
    off = [abs(life[0].years - 2.5) for life in lives]
    assert off[result.lives.index(example_life(result, row))] == min(off) < max(off)
    bridges = [one for life in lives for one in life]
    assert all(
        np.diff(one.damage[:, 0])[: one.years][one.events[:, 0]].min(initial=9) > 1
        for one in bridges
    )
    true = np.concatenate([one.damage[1 : one.years + 1] for one in bridges])
    low, high = (np.concatenate([vars(one.belief)[k] for one in bridges]) for k in ("low", "high"))
    assert np.mean((low <= true) & (true <= high)) > 0.7
    assert np.mean((low <= 1.5 * true) & (1.5 * true <= high)) < 0.3


def test_an_external_table_with_three_entries_many_layouts_and_costs(tmp_path, undrawn):
    changes = {
        "estimator": "crude",
        "histories": 3,
        "years": 3,
        "layouts": [{"name": f"at {x}", "positions": [x]} for x in range(1, 19)],
        "costs.repair": [0, 1, 10, 100, 1e3],
    }
    result = run(load_study(beam.write_study(tmp_path, entries=3), changes), workers=1)
    text = text_of(write_report(result, tmp_path))
    assert "plain draws" in text and "The tables hold them all" in text and "at 18" in text
    assert "beam.h5" in text and str(tmp_path) not in text


def test_tried_guesses_replace_the_tornado_of_the_vppi(tmp_path, undrawn):
    result = run(revise(tiny(), {"policy.compare": ["look-ahead"], "histories": 16}), workers=1)
    load = Guess("load", 0.9, 1.1, -500.0, 20.0, 900.0, 30.0, 0.95, 0.5)
    tried = (Robustness(one.repair_cost, 400.0, 20.0, (load,)) for one in result.verdicts)
    text = text_of(write_report(replace(result, sensitivity=tuple(tried)), tmp_path))
    assert "would be lost if the load were about 5% lower" in text[: text.index("Sums are")]
    assert "so close a case; the load" in overturning(Robustness(1e4, 30.0, 20.0, (load,)))
    drawn = {path.stem for path in tmp_path.glob("figures/*")}
    assert "-500 ± 20" in text and "guesses-1" in drawn and not {"tornado-1", "tornado-2"} & drawn
