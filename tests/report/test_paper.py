import numpy as np
import pytest

from femvoi import load_study
from femvoi.report.paper import paper_figures
from femvoi.study.build import model_of
from femvoi.workflows.reproduction import illustration

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def drawn():
    with pytest.MonkeyPatch.context() as patch:
        quick = {"updating.method": "laplace", "updating.samples": 512, "monitoring.duration": 40}
        patch.setattr(illustration, "_SAMPLING", quick)
        return paper_figures()


def moments(axes, line):
    values, density = axes.lines[line].get_data()
    mean = np.trapezoid(values * density, values)
    return mean, np.sqrt(np.trapezoid((values - mean) ** 2 * density, values))


def test_there_is_one_for_each_of_figures_2_to_14(drawn):
    assert list(drawn) == [f"figure-{number:02}" for number in range(2, 15)]
    assert len(drawn["figure-07"].axes[0].lines[-1].get_xdata()) == 24


def test_posteriors_close_in_on_the_truth_and_less_so_with_a_larger_error(drawn):
    for name, truth in (("figure-05", 2.28), ("figure-10", 0.48)):
        mean, sd = moments(drawn[name].axes[3], 1)
        assert abs(mean - truth) < 2 * sd
    prior_mean, _ = moments(drawn["figure-05"].axes[3], 0)
    assert abs(prior_mean - 2.28) > 2 * moments(drawn["figure-05"].axes[3], 1)[1]
    early, late, doubting = (moments(drawn[f"figure-{n:02}"].axes[1], 1)[1] for n in (8, 10, 12))
    assert late < 0.8 * min(early, doubting)


def test_the_prior_hazard_begins_at_one_in_a_million_and_is_the_one_that_decides(drawn):
    axes = drawn["figure-13"].axes[3]
    rates = axes.lines[0].get_ydata()
    assert rates[0] == pytest.approx(1e-6, rel=0.02)
    assert rates == pytest.approx(
        model_of(load_study("scour")).prior.quadrature.mean_rates[0], rel=0.01
    )


def test_both_readings_of_the_scour_capacity_are_drawn(drawn):
    at_50 = [line.get_ydata()[-1] for line in drawn["figure-13"].axes[1].lines]
    assert at_50 == pytest.approx([0.3665, 0.2898], abs=1e-3)
