"""The distributions that updating yields, against scipy's."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from femvoi.distributions import Beta, Gamma, Normal, Truncated
from femvoi.errors import InputError


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Gamma(2.5, 4.0), stats.gamma(2.5, scale=0.25)),
        (Beta(2.0, 30.0), stats.beta(2.0, 30.0)),
        (Truncated(Normal(1.0, 2.0), 0.0, 4.0), stats.truncnorm(-0.5, 1.5, 1.0, 2.0)),
        (Truncated(Normal(0.0, 1.0), low=9.0), stats.truncnorm(9.0, np.inf)),
    ],
)
def test_against_scipy_into_both_tails(ours, theirs):
    u = np.linspace(-5, 5, 11)
    x = ours.from_normal(u)
    assert ours.to_normal(x) == approx(u, abs=1e-6)
    assert theirs.cdf(x) == approx(stats.norm.cdf(u), rel=1e-5)
    assert theirs.sf(x) == approx(stats.norm.sf(u), rel=1e-5)
    assert ours.pdf(np.r_[-1, x]) == approx(theirs.pdf(np.r_[-1, x]))
    if not isinstance(ours, Truncated):
        assert (ours.mean, ours.sd) == approx((theirs.mean(), theirs.std()))


def test_an_empty_truncation_is_refused():
    with pytest.raises(InputError, match="never lies between 2 and 1"):
        Truncated(Normal(0, 1), 2, 1)
