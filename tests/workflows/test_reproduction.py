import json

import numpy as np
import pytest

from femvoi.chain.full_life import FullLife, Track, true_path
from femvoi.decision.lives import Beliefs
from femvoi.records import Modes
from femvoi.report.comparison import comparison_tables
from femvoi.runs.engines.engine import Engine
from femvoi.study.build import model_of
from femvoi.workflows.reproduction import compare
from femvoi.workflows.reproduction.compare import verdict
from femvoi.workflows.reproduction.published import published_figures

pytestmark = pytest.mark.slow

QUICK = ("--histories", 2, "--workers", 1, "--set", "monitoring.duration=10")
NEED_RECORDS = ("threshold", "monitored_cost", "voi", "share")


def informed_lives(study, *_):
    """With a monitor that knows the future, so that no record is needed."""
    model, lives, ones = model_of(study), [], np.ones((study.years, 1))
    modes = {0: Modes(ones, ones, ones[..., None])}
    for index in range(study.histories):
        path, rank = true_path(model, index)
        beliefs = Beliefs.from_curves(model.risk.curves(path)[:, None, None])
        lives.append(FullLife(index, path, rank, ones, modes, (Track(beliefs, ones, ones, ones),)))
    return lives


def table_3(changes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compare, "gather", informed_lives)
        rows = compare.compare([3], False, None, Engine(1), changes)
    return {(row.quantity, row.repair_cost): row for row in rows}


@pytest.fixture(scope="module")
def scour():
    return table_3({"histories": 1024})  # enough for our error to be small beside each range


@pytest.mark.parametrize(
    ("published", "error", "expected"),
    [
        (15, 0.5, "agrees"),
        (15, 1.5, "cannot tell"),  # our error is not small beside the range
        (20.9, 0.5, "cannot tell"),  # and never makes a figure agree
        (21.1, 0.5, "differs"),
        (8.9, 0.5, "differs"),
        (40, 5, "differs"),
        (40, np.nan, "cannot tell"),
    ],
)
def test_a_verdict_follows_from_the_range_and_our_error(published, error, expected):
    assert verdict(published, 10, 20, error) == expected


def test_a_range_may_be_one_value_or_reach_to_never():
    assert verdict(8, 8, 8, 0) == verdict(np.inf, 1, np.inf, 1) == "agrees"
    assert verdict(np.inf, np.inf, np.inf, 0) == "agrees"
    assert verdict(9, 8, 8, 0) == "differs"


def test_table_3_gets_the_values_and_ranges_of_an_independent_computation(scour):
    for case, bottom, top, low, high in [
        (("prior_cost", 1e6), 40_850, 44_920, 20_900, 64_100),
        (("prior_cost", 1e4), 6_456, 6_588, 5_600, 6_820),
        (("repair_year", 1e4), 26, 25, 22, 35),
    ]:
        row = scour[case]
        assert (row.value, row.preset_value) == pytest.approx((bottom, top), rel=0.002)
        assert row.crude_range == pytest.approx((low, high), abs=0.1 * (high - low))
        assert (row.reading, row.verdict) == ("bottom fibre", "agrees")


def test_the_capacity_alone_decides_whether_the_costs_with_monitoring_agree(scour):
    top_fibre = table_3({"capacity": {"sections": [[12.0, 25.0]]}})
    for cost in (1e6, 1e5, 1e4):
        row = scour["monitored_cost", cost]
        assert row.crude_range[0] < row.value < row.crude_range[1]
        assert (row.verdict, top_fibre["monitored_cost", cost].verdict) == ("agrees", "differs")


def test_more_lives_go_to_the_reading_that_is_judged_and_not_to_the_one_beside_it(monkeypatch):
    asked = {}

    def count(study, *_):
        asked[study.capacity.fibre] = study.histories

    monkeypatch.setattr(compare, "gather", count)
    monkeypatch.setattr(compare, "value", lambda *_: None)
    monkeypatch.setattr(compare, "_rows", lambda *_: [])
    compare.compare([3], False, None, Engine(1), {"histories": 500})
    assert asked == {"bottom": 500, "top": 64}


def test_a_threshold_that_means_never_is_not_compared(scour):
    row = scour["prior_threshold", 1e6]
    assert (row.value, row.mark, row.verdict) == (None, "never", "cannot tell")
    # The paper's 2e-5 is no hazard of ours, but lies between two years' hazards.
    assert scour["prior_threshold", 1e4].verdict == "agrees"


def test_only_independent_figures_are_counted_and_the_reading_is_named(scour):
    *tables, last = comparison_tables(list(scour.values()))
    assert any("Independent figures: 6." in part for part in tables if isinstance(part, str))
    assert [column.header for column in tables[1].columns][-1] == "Preset"
    assert "picked among 56" in last


def test_no_counted_figure_repeats_or_follows_from_other_counted_ones():
    counted = [figure for figure in published_figures() if figure.mark is None]
    values = [(figure.table, figure.quantity, figure.value) for figure in counted]
    assert len(set(values)) == len(values)
    gains = [
        (figure.table, figure.sensors, figure.repair_cost)
        for figure in counted
        if figure.quantity in ("monitored_cost", "voi", "share")
    ]
    assert len(set(gains)) == len(gains) == 8


def test_two_lives_judge_what_needs_no_records_and_nothing_else(cli, tmp_path):
    rows = cli("reproduce", "table4", *QUICK, "--out", tmp_path, "--json").json["rows"]
    assert json.loads((tmp_path / "comparison.json").read_text())["rows"] == rows
    assert {row["verdict"] for row in rows if row["quantity"] in NEED_RECORDS} == {"cannot tell"}
    by_case = {(row["quantity"], row["repair_cost"]): row for row in rows}
    for case, published, low, high, expected in [
        (("prior_cost", 1e4), 9_308, 9_280, 9_330, "agrees"),
        (("vppi", 1e5), 2_871, 1_890, 3_530, "agrees"),
        (("vppi", 1e4), 497, 715, 833, "differs"),
    ]:
        row = by_case[case]
        assert (row["published"], row["verdict"]) == (published, expected)
        assert row["crude_range"] == pytest.approx([low, high], abs=0.2 * (high - low))


def test_the_table_for_the_terminal(cli):
    printed = cli("reproduce", "table5", *QUICK, "--histories", 1).out
    assert "Table 5, repair cost 35,000, 12 sensors" in printed
    assert "Independent figures: 6. Agree: 2. Differ: 0. Cannot tell: 4." in printed
    assert printed.count("too few lives") == 6  # in place of each range that needs records


def test_an_unknown_part_is_refused(cli):
    outcome = cli("reproduce", "table6")
    assert outcome.code == 2
    assert "no such part" in outcome.err
