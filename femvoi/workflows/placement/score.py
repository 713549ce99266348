"""A layout's score in a fraction of a millisecond: the model, linearised as by Zorzi et al.

The state is the deterioration's parameters, and the margin is the logarithm of the life's
probability of failure. The score is the share of that margin's variance which the data remove,
averaged over a few scenarios and over the ages at which one might have to decide. Each gauge's
errors are independent of all others, so its information adds to that of the accelerometers.
"""

from dataclasses import dataclass, replace

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.inference import kalman
from femvoi.inference.linear_gaussian import effectiveness
from femvoi.sources.gauge import Gauges
from femvoi.study.build import model_of
from femvoi.workflows.placement.modal_information import ModalInformation, modal_information
from femvoi.workflows.placement.scenarios import Scenarios, paths_of, scenarios_of, slope
from femvoi.workflows.placement.site import Site

_LOAD = 4096  # layouts × scenarios at a time


@dataclass(frozen=True, eq=False)
class Score:
    """`gauges[candidate, scenario, period, state, state]` is each one's information."""

    scenarios: Scenarios
    modal: ModalInformation
    gauges: Floats

    def __call__(self, layouts: Ints) -> Floats:
        """From 0 to 1, for `layouts[layout, sensor]` that have equally many accelerometers."""
        margins, weights = self.scenarios.margins, self.modal.records / self.modal.records.sum()
        prior, found = np.eye(margins.shape[1]), []
        for some in np.array_split(layouts, 1 + len(layouts) * len(margins) // _LOAD):
            information = self.information(some)
            shares = [effectiveness(prior, information[:, k], b) for k, b in enumerate(margins)]
            found.append(np.mean(shares, axis=0) @ weights)
        return np.concatenate(found)

    def information(self, layouts: Ints) -> Floats:
        """[layout, scenario, period, state, state]: in all records up to the period's end."""
        nodes = len(self.modal.positions)
        count = np.sum(layouts[0] < nodes)
        information = self.gauges[layouts[:, count:] - nodes].sum(axis=1)
        if count:  # while a gauge moves, the accelerometers stay
            distinct, which = np.unique(layouts[:, :count], axis=0, return_inverse=True)
            information += self.modal(distinct)[which.ravel()]
        return np.cumsum(information, axis=2)


def linearise(site: Site) -> Score:
    scenarios = scenarios_of(model_of(site.study))
    count, size = scenarios.margins.shape
    gauges: list[Floats] = [np.empty((0, count, len(scenarios.ends), size, size))]
    gauges += [_gauge_information(site, kind, scenarios) for kind in range(1, len(site.names))]
    return Score(scenarios, modal_information(site.study, scenarios), np.concatenate(gauges))


def _gauge_information(site: Site, kind: int, scenarios: Scenarios) -> Floats:
    """That of each period's readings, at each candidate of one `kind`, whose filters are alike."""
    candidates, study = np.flatnonzero(site.kinds == kind), site.study
    model = model_of(site.study_of({"": (int(candidates[0]),)}, study.seed, study.quick_histories))
    (source,), world = model.systems[0].sources, model.environment.draw(1, np.random.default_rng(0))
    assert isinstance(source, Gauges)
    times, climate = world.times, model.environment.truth.climate
    gains = source.series(times, np.zeros((1, len(times), 1)), world.weather, climate).kalman.filter
    every = tuple(replace(source.gauges[0], at=k) for k in range(len(candidates)))
    source, (count, _, size, _) = replace(source, gauges=every), scenarios.nearby.shape

    def slopes(time: float) -> Floats:
        damage = model.deterioration.log_damage_of(paths_of(scenarios.nearby), np.array([time]))
        readings = (source.predicted(damage) / source.scatters).reshape(count, 2, size, -1)
        return slope(readings).transpose(2, 0, 1).reshape(1, -1)

    information = np.zeros((len(candidates), count, len(scenarios.ends), size, size))
    periods = np.searchsorted(scenarios.ends, times[times <= scenarios.ends[-1]])
    for period, z in zip(periods, kalman.whitened(gains, map(slopes, times)), strict=False):
        z = z.reshape(len(candidates), count, size, 1)
        information[:, :, period] += z * z.mT
    return information
