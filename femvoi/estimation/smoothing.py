"""Smoothing an estimated cost over a policy's thresholds.

One life's cost is a step function of the threshold, and an error in its beliefs moves the steps.
So what a control variate leaves of it is a few narrow spikes, and their mean over the lives is
nearly white noise, although the expected cost is mostly smooth. It has real steps too, where many
lives share one belief. So of what the kernel removes, the part that stands clear of its own noise
is put back.
"""

from functools import cache

import numpy as np

from femvoi.arrays import Floats

_WIDTH = 4  # the kernel's standard deviation in thresholds, of which a decade has 40
_CLEAR = 2  # times its variance, by which a feature's square must stand out


@cache
def gaussian(settings: int) -> Floats:
    """[setting, smoothed setting]. Near the ends it is cut on both sides, so it shifts nothing."""
    steps = np.arange(settings)
    apart, room = np.abs(steps[:, None] - steps), np.minimum(steps, steps[::-1])
    weights = np.exp(-0.5 * (apart / _WIDTH) ** 2) * (apart <= np.minimum(room, 3 * _WIDTH))
    return weights / weights.sum(axis=0)


def noise_share(rough: Floats) -> Floats:
    """[setting]: how much of `rough[1 + repeat, setting]` to drop, by James–Stein shrinkage."""
    nearby = gaussian(rough.shape[1])
    power, noise = rough[0] ** 2 @ nearby, _CLEAR * rough[1:].var(axis=0) @ nearby
    return np.divide(noise, power, out=np.ones_like(power), where=power > noise)
