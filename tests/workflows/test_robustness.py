from dataclasses import replace

import numpy as np
import pytest

import femvoi
from femvoi.estimation.results import Guess
from femvoi.report.robustness import overturning
from femvoi.report.tornado import gain_figure
from femvoi.study.variations import INPUTS, moved, ranges_of
from femvoi.workflows.robustness import _robustness
from tests.runs.tiny import tiny

INSPECTED = {
    "layouts": [],
    "inspections": [{"interval": 1, "cv": 0.3, "cost": 300}],
    "costs.repair": 1e4,
    "estimator": "two-level",
    "histories": 1,
    "quick_histories": 4096,
    "policy.compare": ["threshold", "look-ahead"],
}


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    study, out = femvoi.load_study(tiny(), INSPECTED), tmp_path_factory.mktemp("guesses")
    return femvoi.run(study, workers=1, out=out, sensitivity=True), out


def guess_of(result, key):
    return next(guess for guess in result.sensitivity[0].guesses if guess.input == key)


@pytest.mark.parametrize("key", ["A", "load", "repair"])
def test_an_end_is_the_gain_of_a_whole_run(analysed, key):
    result, _ = analysed
    guess = guess_of(result, key)
    (whole,) = femvoi.run(moved(result.study, key, guess.low), workers=1).verdicts
    allowed = 4 * np.hypot(guess.gain_low_se, whole.gain_se)
    assert abs(guess.gain_low - whole.gain) < allowed < abs(guess.gain_high - whole.gain)


def test_the_price_flips_the_verdict_where_the_gain_is_used_up(analysed):
    result, _ = analysed
    (verdict,), guess = result.verdicts, guess_of(result, "inspection_price")
    assert guess.flip == pytest.approx(1 + verdict.gain / verdict.choice.inspection_cost)
    assert guess.gain_high == pytest.approx(verdict.gain - verdict.choice.inspection_cost)


def test_the_sentence_names_the_nearest_flip_and_the_folder_keeps_it(analysed):
    result, out = analysed
    (found,) = result.sensitivity
    nearest = min((g for g in found.guesses if g.flip), key=lambda guess: guess.flip_share)
    assert f"if {INPUTS[nearest.input].label} were about" in overturning(found)
    assert femvoi.open_run(out).sensitivity == result.sensitivity
    assert len(gain_figure(found, "").axes[0].get_yticks()) == len(found.guesses)


def test_only_the_inputs_that_a_study_has_are_moved():
    alone = set(ranges_of(femvoi.load_study(tiny(), INSPECTED)))
    assert {"inspection_price", "inspection_error", "load", "A"} <= alone
    assert not alone & {"sensor_price", "model_error", "sensor_error", "shock_rate", "actions"}
    assert set(ranges_of(femvoi.load_study("floods"))) == set(INPUTS) - {"actions"}


def test_a_flip_at_the_very_start_of_a_range_is_the_nearest(analysed):
    verdict = analysed[0].verdicts[0]
    verdict = replace(verdict, choice=replace(verdict.choice, gain=0.0), gain_se=0.0, ties=())
    idle = Guess("load", 0.9, 1.1, 0.0, 0.0, 0.0, 0.0, flip=None, flip_share=None)
    at_once = Guess("repair", 0.5, 2.0, 80.0, 0.0, 0.0, 0.0, flip=1.0, flip_share=0.0)
    assert "There would be a gain" in overturning(_robustness(verdict, [idle, at_once]))


@pytest.mark.parametrize("factor", [0.5, 1.65, 2.0])
def test_a_beta_prior_can_be_moved_past_its_range(factor):
    prior = {"distribution": "beta", "mean": 0.6, "sd": 0.1}
    study = femvoi.load_study(tiny(), {"damage.1.A": prior, "damage.1.B": 0.8})
    rate = moved(study, "A", factor).priors[0]
    assert (rate.mean, rate.sd) == pytest.approx((0.6 * factor, 0.1 * factor))
