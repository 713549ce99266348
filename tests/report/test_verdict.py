import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from rich.cells import cell_len

from femvoi import run
from femvoi.chain.model import Strategy
from femvoi.cli.console import show
from femvoi.estimation import comparison
from femvoi.estimation.sampled import REPEATS, Sampled
from femvoi.report.caveats import EXACT_MODEL, caveats
from femvoi.report.json import to_json
from femvoi.report.summary import chance, money, rounded, table
from femvoi.report.sweep import comparison_summary
from femvoi.report.terminal import result_summary
from femvoi.report.verdict import verdicts
from femvoi.runs.result import Result
from femvoi.runs.stored import _record
from femvoi.study.load import revise
from tests.runs.tiny import TINY, reference, tiny

PLAN = {"name": "visits", "interval": 2, "cv": 0.3, "cost": 10}


def said(result):
    verdict = verdicts(result)[0]
    return " ".join(f"{verdict.advice} {verdict.reasons} {verdict.conduct}".split())


def printed(capsys, *parts):
    show(*parts)
    out = capsys.readouterr().out
    assert max(map(cell_len, out.splitlines())) <= 80
    assert not re.search(r"\b(nan|inf|None)\b", out)
    return out


def invented(nets, scatter=0.0, costs=(0, 0, 0), visits=None, unseen=0.0):
    """Layouts that share an error of 100, while the first has `scatter` of its own.

    `visits` is the net value of inspections, under the other policy and with the same error.
    """
    result, names = reference(), "abcdefghij"[: len(nets)]
    layouts = [{"name": name, "count": k} for k, name in enumerate(names, 3)]
    changes = {"layouts": layouts, "costs.repair": 1e4, "currency": "EUR", "inspections": [PLAN]}
    shared, own = np.resize([1.0, -1.0], REPEATS), np.resize([1.0, 1.0, -1.0, -1.0], REPEATS)
    model = next(row for row in result.strategies if row.layout)
    rows = [next(row for row in result.strategies if not row.layout)]
    for k, (net, cost) in enumerate(zip(nets, costs, strict=True)):
        figures = {"net_value": net, "gain": net, "break_even_price": net + cost, "unseen": unseen}
        figures["net"] = Sampled(net, 100 * shared + scatter * own * (k == 0), unseen)
        keys = {"layout": names[k], "strategy": Strategy(k, None), "policy": "look-ahead"}
        rows.append(replace(model, information_cost=cost, **keys, **figures))
    if visits:
        keys = {"layout": None, "inspections": "visits", "strategy": Strategy(None, 0)}
        figures = {"net_value": visits, "net": Sampled(visits, 90 * shared)}
        rows.append(replace(model, policy="threshold", **keys, **figures))
    return replace(
        result,
        study=revise(result.study, changes),
        prior=result.prior[:1],
        strategies=tuple(rows),
        layouts=tuple(
            replace(result.layouts[0], layout=name, sensors=3 + k, monitoring_cost=costs[k])
            for k, name in enumerate(names)
        ),
        verdicts=(comparison.verdict(result.prior[0], rows, range(3, 3 + len(nets))),),
    )


@pytest.mark.parametrize(
    ("figure", "text"),
    [
        ((2633.4, 241), "2,630 ± 240"),
        ((-1398.3, 42.9), "-1,400 ± 40"),
        ((774.83, 0.52), "774.8 ± 0.5"),
        ((1234.5, 97), "1,200 ± 100"),
        ((0.012345, 0.0016), "0.0123 ± 0.0016"),
        ((-3, 400), "0 ± 400"),
        ((1.51, 9e-6), "1.51"),
        ((123456.0,), "123,456"),
        ((0.035,), "0.035"),
        ((1e-13, 1e-14), "0"),
        ((2633.4, math.nan), "2,600"),
        ((math.nan, 1), "–"),
    ],
)
def test_a_figure_has_the_digits_that_its_error_supports(figure, text):
    assert money(*figure) == text
    assert rounded(*(*figure, None)[:2]) == text.split(" ±")[0]


def test_a_small_chance_is_not_called_zero():
    texts = [" ".join(chance(*own).split()) for own in ((0.331, 0.0033), (1,), (0,), (1e-7,))]
    assert texts == ["33.1 ± 0.3%", "100%", "0%", "under 0.01%"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (((1000, 1030, 900), 10), "Install “b”, if the price is right. That gains 1,030 ± 100 EUR"),
        (((1000, 1030, 900), 20), "“b” and has the fewest sensors; the highest gain is 1,030"),
        (((1000, 1030, 900), 20, (5, 9, 9)), "Install “a”. That gains 1,000 ± 100 EUR"),
        (((1000, 0, 0), 0, (5, 9, 9)), "With “a”, decide by the look-ahead policy. Chance over"),
        (((1000, 0, 0), 0, (5, 9, 9), None, 300), "to have been sampled could cost up to 300 EUR"),
        (((150, 30, -900), 0, (5, 5, 5)), "cannot tell whether the sensors pay"),
        (((-210, -300, -900), 0, (5, 5, 5)), "The sensors do not pay. The best with sensors, “a”,"),
        (((-210, -300, -900), 0, (5, 5, 5)), "Without information, the best plan is"),
        (((9e6, 9e6, 9e6), 0, (8e6, 8e6, 8e6)), "Even perfect sensors"),
        (((900, 0, 0), 0, (300, 300, 300), 850), "inspections “visits”. That gains 50 ± 10 EUR"),
        (((900, 0, 0), 0, (300, 300, 300), 950), "sensors do not pay: rely on the inspections"),
        (((900, 0, 0), 0, (300, 300, 300), 950), "at a price of 250 EUR, and cost 300 EUR"),
        (((-310, -900, -900), 0, (300, 300, 300)), "might not break even at a purchase price of 0"),
        (((-510, -900, -900), 0, (300, 300, 300)), "would not break even at a purchase price of 0"),
    ],
)
def test_the_advice_respects_paired_errors_costs_and_inspections(arguments, words):
    text = said(invented(*arguments))
    assert words in text and "doubt" not in text
    assert ("too rare" in text) == (len(arguments) == 5)


def test_one_repair_cost_takes_one_screen_and_details_hold_every_strategy(capsys):
    result = invented(range(1000, 1010), 20, range(5, 15), 300, unseen=200)
    short = printed(capsys, *result_summary(result))
    assert len(short.splitlines()) + 1 <= 30  # and the report's path
    assert "5 of 12 strategies" in short and "guesses" in short and "Lost by" not in short
    assert re.search(r"^visits +– ", short, re.M) and re.search(r"^a +700 ± ", short, re.M)
    long = printed(capsys, *result_summary(result, details=True))
    assert "Lost by" in long and all(re.search(f"^{name} ", long, re.M) for name in "abcdefghij")


def test_a_stored_result_is_told_like_a_fresh_one(capsys):
    for result in (reference(), invented((1000, 1030, 900), 20, visits=100)):
        stored = replace(_record(Result, json.loads(to_json(result))), study=result.study)
        assert stored.verdicts[0].choice.value is None
        for details in (False, True):
            fresh = printed(capsys, *result_summary(result, details))
            assert printed(capsys, *result_summary(stored, details)) == fresh


def test_the_command_gives_details_on_request(cli):
    short, long = (cli("run", TINY, "--workers", 1, *flag).out for flag in ((), ("--details",)))
    assert len(short.splitlines()) <= 30 and "VPPI" not in short and "Share" in long


def test_many_repair_costs_share_their_sentences(capsys):
    result = run(revise(tiny(), {"costs.repair": list(range(5000, 17000, 1000))}), workers=1)
    out = printed(capsys, *result_summary(result))
    assert len(out.splitlines()) <= 30 and "If a repair costs 5,000 to " in out


def test_too_few_lives_get_no_error(capsys):
    for result in (reference(), run(tiny(), histories=8, workers=1), run(tiny(), histories=1)):
        out = printed(capsys, *result_summary(result, True), *comparison_summary([result], True))
        few, rows = result.histories < 32, re.findall(r"^(?:VoI, )?8 sensors.*", out, re.M)
        assert len(rows) >= 10 and any("±" in row for row in rows) != few
        assert ("too few for an error" in out) == few
        assert ("--histories to at least 16" in " ".join(out.split())) == few


def test_a_study_says_which_world_it_is_from_and_why_its_voi_is_negative():
    result = reference()
    assert caveats(result) == [EXACT_MODEL] and len(EXACT_MODEL) <= 80
    row = replace(result.verdicts[0].choice, voi=-5e3, voi_se=100.0)
    harmed = replace(result, verdicts=(replace(result.verdicts[0], ranking=(row,)),))
    rough = {"discrepancy.bias": 0.02}
    for changes, cause in (
        (rough | {"updating.likelihood": "independent"}, "reads the model's error as damage"),
        (rough | {"updating.assumes.bias": 0.001}, "updating.assumes"),
        (rough | {"policy.least_beta": 3.7}, "Under the limit on β"),
        (rough, "Neither"),
    ):
        (note,) = caveats(replace(harmed, study=revise(tiny(), changes)))
        assert "negative, down to -5,000" in note and cause in note


def test_under_a_limit_on_beta_the_vppi_is_not_called_a_bound(cli):
    free = " ".join(cli("vppi", TINY).out.split())
    assert "Nothing that can be learned saves more" in free and "Bound" not in free
    command = "vppi", TINY, "--set", "policy.least_beta=3.2"
    capped, prior = " ".join(cli(*command).out.split()), cli(*command, "--json").json["prior"][0]
    assert "it is no bound" in capped and "Nothing that can" not in capped
    assert prior["bound"] > prior["vppi"] and money(prior["bound"], prior["bound_se"]) in capped


def test_inspections_alone_get_a_verdict_within_80_columns(capsys):
    plan = PLAN | {"name": "a principal inspection from an underbridge unit, every second year"}
    result = run(revise(tiny(), {"layouts": [], "inspections": [plan]}), workers=1)
    out = printed(capsys, *result_summary(result), *result_summary(result, details=True))
    best = max(result.strategies[:4], key=lambda row: row.net_value)
    assert f"That gains {money(best.net_value, best.net_value_se)} " in " ".join(out.split())
    assert out.startswith("If a repair costs 10,000, use the inspections") and "sensors" not in out


def test_a_wide_table_keeps_every_word_and_figure(capsys):
    figures = [f"{k},234,567 ± 89,012" for k in range(1, 7)]
    name = "Beschleunigungsaufnehmer über dem Mittelpfeiler 橋橋橋"
    show(table(["Layout", *["Lost by the sensors alone"] * 6], [[name, *figures]]))
    out = capsys.readouterr().out
    assert max(map(cell_len, out.splitlines())) <= 80
    assert all(out.count(piece) == 1 for piece in figures)
    assert set(name.split()) <= set(out.split())


def test_the_list_of_presets_fits_80_columns(cli):
    lines = cli("init").out.splitlines()
    assert max(map(cell_len, lines)) <= 80
    assert [line.split()[0] for line in lines if line[0] != " "] == cli("init", "--json").json[
        "presets"
    ]
