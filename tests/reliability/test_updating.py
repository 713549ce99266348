"""Sampled reliabilities against closed forms and quadrature, at probabilities near 1e-6."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import quad
from scipy.special import ndtr

from femvoi.distributions import Lognormal, Normal, Uniform
from femvoi.errors import FemvoiWarning, InputError
from femvoi.reliability.information import equality, indication, measured, survived, truncated
from femvoi.reliability.systems import component, daniels, parallel, series
from femvoi.reliability.updating import reliability

STANDARD = dict.fromkeys("abc", Normal(0.0, 1.0))
MEMBER, SHARED = Lognormal(1.0, 0.1), Lognormal(1.0, 0.08)
MEMBERS = {**dict.fromkeys("abc", MEMBER), "M": SHARED}


def over(function, low=-9, high=9):
    """The integral of `function` times the standard normal density."""
    u = np.linspace(low, high, 4001)
    return np.trapezoid(function(u) * stats.norm.pdf(u), u)


def agrees(estimate, exact):
    return abs(estimate.value - exact) < 3.5 * estimate.se


def check(margin, variables, exact, given=(), evidence=1.0, **options):
    assert 1e-7 < exact < 1e-5
    result = reliability(margin, variables, given, samples=80_000, **options)
    assert agrees(result.failure, exact)
    assert agrees(result.beta, stats.norm.isf(exact))
    assert not agrees(result.failure, 2 * exact)
    assert result.evidence.value == approx(evidence, abs=3.5 * result.evidence.se + 1e-9)


def brittle_bundle(load):
    """Daniels's formula for three members."""
    a, b, c = (MEMBER.cdf(load / k) for k in (3, 2, 1))
    return 6 * a * b * c - 3 * a * a * c - 3 * a * b * b + a**3


@pytest.mark.parametrize(
    ("build", "load", "given_load"),
    [
        (lambda s: component("a", s), 0.55, MEMBER.cdf),
        (
            lambda s: series(*(component(r, s) for r in "abc")),
            0.53,
            lambda s: 1 - MEMBER.sf(s) ** 3,
        ),
        (lambda s: parallel(*(component(r, s) for r in "abc")), 0.66, lambda s: MEMBER.cdf(s) ** 3),
        (lambda s: daniels("abc", s, brittle=True), 1.6, brittle_bundle),
    ],
    ids=["component", "series", "parallel", "brittle"],
)
def test_systems_with_a_shared_model_uncertainty(build, load, given_load):
    exact = over(lambda u: given_load(load * SHARED.from_normal(u)))
    check(build(("M", load)), MEMBERS, exact)


def test_a_ductile_daniels_system_carries_the_sum():
    members = {f"R{i}": Normal(1.0, 0.2) for i in range(10)}
    check(daniels(list(members), 7.0, brittle=False), members, ndtr(-3 / 0.4**0.5))


def test_parts_in_different_units_are_all_found():
    margin = series(component(4.9, "a"), component(4.9e6, (1e6, "b")))
    check(margin, STANDARD, 2 * ndtr(-4.9))


def test_correlated_variables():
    margin = component(8.2, lambda x: x["a"] + x["b"])
    check(margin, STANDARD, ndtr(-8.2 / 3**0.5), correlation={("a", "b"): 0.5})


@pytest.mark.parametrize("found", [True, False])
def test_an_indication_and_its_absence(found):
    sign = 1 if found else -1
    chance = over(lambda a: ndtr(sign * (a - 1)))
    limit = 7.0 if found else 5.8
    exact = over(lambda a: ndtr(sign * (a - 1)) * ndtr(a - limit)) / chance
    news = indication(lambda a: ndtr(a - 1), "a", found=found)
    check(component(limit, lambda x: x["a"] + x["b"]), STANDARD, exact, [news], chance)


def test_a_survived_proof_load():
    exact = over(lambda a: ndtr(-4.6 - a), low=-0.5) / ndtr(0.5)
    margin = component(lambda x: 4.6 + x["a"], "b")
    check(margin, STANDARD, exact, [survived(component("a", -0.5))], ndtr(0.5))


def test_a_truncated_and_a_measured_model_uncertainty():
    variables, noise = {"R": MEMBER, "M": SHARED}, Lognormal(1.0, 0.03)
    margin = component("R", ("M", 0.56))
    ratio = Normal(MEMBER.log.mean - noise.log.mean, np.hypot(MEMBER.log.sd, noise.log.sd))

    def given(m):
        return ratio.cdf(np.log(0.56 * m))

    check(margin, variables, given(1.1), [measured("M", 1.1, noise)], SHARED.pdf(1.1))
    chance = SHARED.cdf(1.2) - SHARED.cdf(1.0)
    exact = quad(lambda m: given(m) * SHARED.pdf(m), 1.0, 1.2, epsabs=0)[0] / chance
    check(margin, variables, exact, [truncated("M", 1.0, 1.2, noise)], chance)


def test_a_precise_measurement_of_a_sum():
    news = equality(lambda x: x["a"] + x["b"], 1.0, Normal(0.0, 0.01))
    variance = 2 + 1e-4
    exact = ndtr(-(3.85 - 1 / variance) / (1 - 1 / variance) ** 0.5)
    check(component(3.85, "a"), STANDARD, exact, [news], stats.norm.pdf(1, 0, variance**0.5))


def test_a_measurement_that_bends_the_posterior():
    news = equality(("a", "b"), 1.0, Uniform(-0.03, 0.03))
    chance = 2 * over(lambda a: ndtr(1.03 / a) - ndtr(0.97 / a), low=1e-3) / 0.06
    check(component(4.75, "c"), STANDARD, ndtr(-4.75), [news], chance)


def test_the_stated_error_is_the_scatter_between_seeds():
    margin = component(4.75, "a")
    found = [reliability(margin, STANDARD, samples=10_000, seed=s).failure for s in range(40)]
    scores = np.array([(e.value - ndtr(-4.75)) / e.se for e in found])
    assert 0.75 < np.sqrt(np.mean(scores**2)) < 1.4  # which an error off by two would miss


def test_what_cannot_happen_is_said():
    bounded = {"a": Uniform(0, 1)}
    with pytest.warns(FemvoiWarning, match="no failure was found"):
        assert reliability(component(2, "a"), bounded, samples=2500).failure.value == 0
    assert reliability(component(-1, "a"), bounded, samples=2500).failure.value == 1
    with pytest.raises(InputError, match="impossible"):
        reliability(component(2, "a"), bounded, [survived(component("a", 3))], samples=2500)
    with pytest.raises(InputError, match="did you mean 'a'"):
        reliability(component(2, "A"), bounded)
    with pytest.raises(InputError, match="not a number at a = "):
        reliability(lambda x: x["a"] * np.nan, bounded)
