"""What a layout of accelerometers tells of the deterioration, in the linearised model.

The records of a period are averaged. Their errors are the model's discrepancy, whose bias and drift
no number of records averages out, and the identification's. The latter follows from the spectrum at
the sensors: a mode's peak against the other modes and the noise beneath it. So a mode that barely
moves the sensors counts for little, however much its normalised shape may seem to change.
"""

from dataclasses import dataclass

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.inference import kalman
from femvoi.sensing.layout import curvature_stencil
from femvoi.sources.accelerometers.records import joined
from femvoi.study.build import model_of
from femvoi.study.model import noise_of
from femvoi.study.schema import Study
from femvoi.workflows.placement.scenarios import Scenarios, paths_of, slope


@dataclass(frozen=True, eq=False)
class ModalInformation:
    """A state is one scenario in one period. Spectra are in units of a node's load spectrum.

    Slopes are by the parameters, as standard normals.
    """

    study: Study
    positions: Floats
    ages: Floats  # [period]
    records: Floats  # [period]
    shapes: Floats  # [node, state, mode], of every mode in the record, with an RMS of one
    shape_slopes: Floats  # [node, state, monitored mode, parameter]
    frequency_slopes: Floats  # [state, monitored mode, parameter]: of ln f
    scatter: Floats  # [mode, mode]: the covariance of the discrepancy that is new in each record
    response: Floats  # [state, monitored mode, mode]: each mode's spectrum at a monitored peak
    noise: Floats  # [node, state]: the sensor's spectrum
    lines: Floats  # [state, monitored mode]: independent spectral lines within the peak
    damping: Floats  # [state, monitored mode]

    def __call__(self, layouts: Ints) -> Floats:
        """[layout, scenario, period, parameter, parameter]: that of each period's records."""
        (count, sensors), periods = layouts.shape, len(self.ages)
        peak, floor = self._spectrum(layouts, np.eye(sensors)[None])
        faint, scenarios = floor / peak, len(self.lines) // periods
        # A peak below its floor is mostly missed.
        found = np.tile(self.records, scenarios)[:, None] / (1 + faint**2)
        white = [self._turning(layouts, each, found) for each in self._operators(layouts)]
        if "eigenvalues" in self.study.updating.data:
            white.append(self._shifting(faint, found))
        size = self.frequency_slopes.shape[-1]
        information = np.zeros((periods, count, scenarios, size, size))
        for z in (own.reshape(periods, count, scenarios, -1, size) for own in white):
            information += z.mT @ z
        return np.moveaxis(information, 0, 2)

    @property
    def _allowance(self) -> float:
        """The variance that the paper's likelihood gives an eigenvalue or a unit vector."""
        return 0.0 if self.study.belief else self.study.updating.error**2

    def _operators(self, layouts: Ints) -> list[Floats]:
        """[layout, component, sensor] for each kind of vector, as the likelihood has them."""
        data, sensors, operators = self.study.updating.data, layouts.shape[1], list[Floats]()
        if "shapes" in data and sensors > 1:
            operators.append(np.eye(sensors)[None])
        if "curvatures" in data and sensors > 2:
            stencil = curvature_stencil(self.positions[layouts])
            if self.study.belief is None:
                operators.append(stencil)
            elif not operators:
                operators.append(np.linalg.qr(stencil.mT).Q.mT)
        return operators

    def _shifting(self, faint: Floats, found: Floats) -> Floats:
        """The frequencies' slopes, whitened, as if a few records had told those by temperature."""
        truth, modes = self.study.truth, len(self.scatter)
        variance = self._allowance / 4 + self.damping**2 / (2 * self.lines) * (1 + faint) ** 2
        noise = self._by_period(variance / found)[..., None] * np.eye(modes)
        noise += self.scatter / self.records[:, None, None, None]
        seen, levels = np.ones(noise.shape[:-1], bool), np.broadcast_to(np.eye(modes), noise.shape)
        start = kalman.first_covariance(truth, modes)[:modes, :modes] + 0 * noise[0]
        readings = kalman.Readings(np.zeros(seen.shape), levels, noise)
        w, v, g, _ = kalman.frequency_filter(truth, self.ages, readings, seen, start)
        slopes = np.broadcast_to(self.frequency_slopes, (len(faint), *self.frequency_slopes.shape))
        gains = kalman.Gains(w, v, g, w[..., 0, :0], w[..., 0, :0])
        return np.array(list(kalman.whitened(gains, self._by_period(slopes))))

    def _turning(self, layouts: Ints, operator: Floats, found: Floats) -> Floats:
        """The same for the direction of the vectors that `operator` makes of the shapes."""
        truth = self.study.truth
        vectors = _apply(operator, self.shapes[layouts][..., : self.lines.shape[1]])
        slopes = _apply(operator, self.shape_slopes[layouts])
        square = np.sum(vectors**2, axis=1) + 1e-100
        along = np.einsum("lcsm,lcsmp->lsmp", vectors, slopes) / square[..., None]
        across = np.moveaxis(slopes - vectors[..., None] * along[:, None], 1, 3)

        peak, floor = self._spectrum(layouts, operator)
        sizes = np.sum(operator**2, axis=2).mean(axis=1)[:, None, None] ** 0.5 + 0 * square
        noise = (truth.shape_scatter * sizes) ** 2
        noise += square * (self._allowance + floor / (peak * self.lines))

        noise = self._by_period(noise / found)
        w, g = kalman.shape_filter(truth, self.ages, self._by_period(sizes)[0], noise, noise > 0)
        none = np.empty((*noise.shape[:2], 0, 0))
        across = self._by_period(across).reshape(*noise.shape, -1)
        return np.array(list(kalman.whitened(kalman.Gains(none, none, none, w, g), across)))

    def _by_period(self, values: Floats) -> Floats:
        """From [layout, state, ...] to [period, layout and scenario, ...]."""
        return values.reshape(-1, len(self.ages), *values.shape[2:]).swapaxes(0, 1)

    def _spectrum(self, layouts: Ints, operator: Floats) -> tuple[Floats, Floats]:
        """[layout, state, monitored mode]: each peak, and the floor of all else beneath it."""
        powers = np.sum(_apply(operator, self.shapes[layouts]) ** 2, axis=1)
        own = np.eye(*self.response.shape[1:])
        peak = np.einsum("smj,lsj->lsm", self.response * own, powers)
        floor = np.einsum("smj,lsj->lsm", self.response * (1 - own), powers)
        noise = _apply(operator**2, self.noise[layouts]).sum(axis=1)
        floor += noise[..., None] + 1e-60
        return np.maximum(peak, 1e-12 * floor), floor


def modal_information(study: Study, scenarios: Scenarios) -> ModalInformation:
    model, settings, monitored = model_of(study), study.monitoring, slice(study.monitoring.modes)
    tables = model.recorder.tables
    growth = model.deterioration
    (_, _, size, _) = scenarios.nearby.shape
    years = np.diff(scenarios.ends, prepend=0)
    ages = scenarios.ends - (years - 1 / settings.records_a_year) / 2

    at, near, entries = [], [], len(study.damage)
    for centre, nearby in zip(scenarios.centres, scenarios.nearby, strict=True):
        table = tables[growth.place_of(centre)]
        at.append(table.at(growth.damage_of(paths_of(centre), ages)[0]))
        damage = growth.damage_of(paths_of(nearby), ages).reshape(2, size, len(ages), entries)
        near.append(table.at(np.moveaxis(damage, 2, 0)).lowest(settings.modes))
    modes = joined(at)
    frequency_slopes = slope(np.log(np.concatenate([one.frequencies for one in near])))
    shape_slopes = slope(np.concatenate([one.shapes for one in near]))

    f, zeta, power = modes.frequencies, modes.damping, np.mean(modes.shapes**2, axis=-1)
    load = len(tables[0].positions) * power * (f < settings.sampling_rate / 2)
    ratio = f[:, monitored, None] / f[:, None]
    response = ratio**4 / ((1 - ratio**2) ** 2 + (2 * zeta[:, None] * ratio) ** 2)
    variance = load * (1 + np.pi * f / (2 * zeta * settings.sampling_rate))
    rms = np.sqrt(power)[..., None] + 1e-100
    weather = study.truth.weather(study.years, 1, np.random.default_rng(0))
    shape_slopes = shape_slopes / rms[:, None, monitored]
    return ModalInformation(
        study,
        tables[0].positions,
        ages,
        years * settings.records_a_year,
        shapes=np.ascontiguousarray(np.moveaxis(modes.shapes / rms, -1, 0)),
        shape_slopes=np.ascontiguousarray(shape_slopes.transpose(3, 0, 2, 1)),
        frequency_slopes=frequency_slopes.mT,
        scatter=kalman.readings_of(study.truth, weather, np.zeros(settings.modes)).noise.mean(0),
        response=(load * power)[:, None] * response,
        noise=noise_of(study).unit_load_variance(
            np.einsum("sj,sjn->ns", variance, modes.shapes**2)
        ),
        lines=(np.pi * zeta * f * settings.duration)[:, monitored],
        damping=zeta[:, monitored],
    )


def _apply(operator: Floats, values: Floats) -> Floats:
    """`operator[layout, component, sensor]` on `values[layout, sensor, ...]`."""
    flat = operator @ values.reshape(*values.shape[:2], -1)
    return flat.reshape(*flat.shape[:2], *values.shape[2:])
