"""One layout of accelerometers: what the model predicts of its modal data, and their likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.inference import kalman
from femvoi.inference.channels import Channels, channels_of, vectors_of
from femvoi.inference.independent import independent
from femvoi.inference.observations import IndependentSeries, Series
from femvoi.records import Modes
from femvoi.sensing.discrepancy import Discrepancy, Weather
from femvoi.sensing.layout import curvature_stencil
from femvoi.sources.accelerometers.bootstrap import Residuals
from femvoi.sources.accelerometers.records import Instrument, Recorder, joined
from femvoi.surrogate.grid import regrid, response_surface
from femvoi.surrogate.lookup import Lookup, finer, stacked, tabulate
from femvoi.surrogate.table import ModalTable

_NODES = (4096, 2**16, 2**19)  # of a look-up, for one to three damage entries
_MOST_VALUES = 2**22
_STATES = 256


@dataclass(frozen=True)
class Assumptions:
    """What the monitor's likelihood assumes.

    Attributes:
        data: Which of "eigenvalues", "shapes" and "curvatures" it uses.
        error: The relative prediction error of the paper's likelihood.
        discrepancy: The model error that it allows for; None for the paper's likelihood.
        forms: How the model's eigenvalues and shapes are read from the table, with the `step` of
            "nearest" and the `degree` of "polynomial".
    """

    data: tuple[str, ...]
    error: float
    discrepancy: Discrepancy | None
    forms: tuple[str, str] = ("spline", "spline")
    step: float = 0.1
    degree: int = 4


@dataclass(frozen=True, eq=False)
class Accelerometers:
    """The layout of that `number` among the instruments of the `recorder`."""

    recorder: Recorder
    number: int
    assumptions: Assumptions

    @property
    def instrument(self) -> Instrument:
        return self.recorder.instruments[self.number]

    @property
    def nodes(self) -> Ints:
        return self.instrument.nodes

    @property
    def modes(self) -> int:
        return self.recorder.settings.modes

    def independent(self, times: Floats, frequencies: Floats, shapes: Floats) -> IndependentSeries:
        """The paper's likelihood of `frequencies[record, mode]` in Hz and `shapes[..., sensor]`."""
        eigenvalues = (2 * np.pi * frequencies) ** 2
        if "eigenvalues" not in self.assumptions.data:
            eigenvalues = np.full(frequencies.shape, np.nan)
        vectors, error = vectors_of(self.operators, shapes.astype(float)), self.assumptions.error
        return IndependentSeries(
            times, independent(self._papers_model, eigenvalues, vectors, error)
        )

    def series(self, times: Floats, data: Floats, weather: Weather) -> Series:
        """The likelihood of `data[life, record, channel]`, in which all lives have the same NaN.

        The paper's likelihood gets here the normal form that it has for small errors.
        """
        belief, modes = self.assumptions.discrepancy or Discrepancy(), self.modes
        if "eigenvalues" not in self.assumptions.data:
            data = np.where(np.arange(data.shape[2]) < modes, np.nan, data)
        readings = kalman.readings_of(belief, weather, self.noise[:modes])
        found, _ = kalman.filtered(self.model, belief, times, data, readings, self.shape_errors)
        return Series(times, found)

    @property
    def shape_errors(self) -> kalman.ShapeErrors:
        """Those that the likelihood allows for in one record."""
        belief = self.assumptions.discrepancy or Discrepancy()
        sizes = np.repeat(self.channels.sizes, self.channels.each)
        noise = (belief.shape_scatter * sizes) ** 2 + self.noise[self.modes :]
        return kalman.ShapeErrors(sizes, noise)

    def residuals(self, damage: Floats, true: Modes, found: Modes, sensors: Ints) -> Residuals:
        """From the `true` modes [record, mode] over the whole deck, and those that were `found`."""
        true = true.lowest(self.modes)
        shapes = np.where(np.isnan(found.shapes), np.nan, true.shapes[..., self.nodes])
        exact = self.channels.of(np.log(true.frequencies), shapes)
        measured = self.channels.measured(found.frequencies, found.shapes)
        return Residuals(damage.sum(axis=-1), measured - exact, sensors)

    @cached_property
    def trials(self) -> Residuals:
        """The identification's errors in a few records of likely bridges."""
        damage, true, found = self.recorder.trials
        return self.residuals(
            damage, true, found[self.number], np.full(len(damage), len(self.nodes))
        )

    @cached_property
    def noise(self) -> Floats:
        """[channel]: the variance that the likelihood allows for the identification's errors."""
        if self.assumptions.discrepancy is not None:
            return self.trials.variance
        # An eigenvalue's relative error is twice its frequency's.
        shares = np.where(np.arange(len(self.channels.modes)) < self.modes, 0.25, 1)
        return shares * self.assumptions.error**2

    @cached_property
    def operators(self) -> Floats:
        """[kind, component, sensor]: from a shape to the vectors that the layout can compare."""
        positions, data = self.recorder.tables[0].positions[self.nodes], self.assumptions.data
        operators = []
        if "shapes" in data and len(positions) > 1:
            operators.append(np.eye(len(positions)))
        if "curvatures" in data and len(positions) > 2:
            stencil = curvature_stencil(positions)
            if self.assumptions.discrepancy is None:  # padded to the length of a shape
                operators.append(np.pad(stencil, ((0, 2 * len(operators)), (0, 0))))
            elif not operators:
                # With their errors' correlation, curvatures are a shape less its straight line.
                operators.append(np.linalg.pinv(stencil) @ stencil)
        return np.array(operators) if operators else np.empty((0, 1, len(positions)))

    @cached_property
    def channels(self) -> Channels:
        growth, site = self.recorder.deterioration, self.recorder.environment
        paths = growth.sample(_STATES, site.years, rng := np.random.default_rng(0))
        damage = growth.damage_of(paths, np.arange(1.0, site.years + 1))
        damage = damage[np.arange(_STATES), rng.integers(site.years, size=_STATES)]
        places, tables = growth.place_of(paths.parameters), enumerate(self.recorder.tables)
        states = joined([table.at(damage[places == place]) for place, table in tables])
        # With the paper's likelihood, a shape counts only if all its sensors work.
        gaps = site.sensor_failure > 0 and self.assumptions.discrepancy is not None
        return channels_of(states.lowest(self.modes), self.nodes, self.operators, gaps)

    @cached_property
    def model(self) -> tuple[Lookup, Lookup]:
        """ln f, and the shapes' channels, over damage."""
        first, second = self.assumptions.forms
        return (
            self._lookup(lambda table: np.log(table.frequencies[..., : self.modes]), first),
            self._lookup(lambda t: self.channels.of_shapes(self._shapes(t).astype(float)), second),
        )

    @cached_property
    def truth(self) -> Lookup:
        """[mode]: ln f and, where shapes count, the RMS over the deck and each sensor's value."""

        def columns(table: ModalTable) -> Floats:
            logs = np.log(table.frequencies[..., : self.modes, None])
            rms = np.sqrt(np.mean(table.shapes[..., : self.modes, :] ** 2, axis=-1, keepdims=True))
            return np.concatenate([logs, rms, self._shapes(table)], -1) if self.has_shapes else logs

        return self._lookup(columns, "spline")

    @property
    def has_shapes(self) -> bool:
        """Whether any channel comes from the shapes."""
        return len(self.channels.modes) > self.modes

    @cached_property
    def _papers_model(self) -> tuple[Lookup, Lookup]:
        first, second = self.assumptions.forms
        return (
            self._lookup(lambda t: np.log(t.eigenvalues[..., : self.modes]), first, of_logs=True),
            self._lookup(lambda table: vectors_of(self.operators, self._shapes(table)), second),
        )

    def _shapes(self, table: ModalTable) -> Floats:
        return table.shapes[..., : self.modes, self.nodes]

    def _lookup(
        self, of: Callable[[ModalTable], Floats], form: str, of_logs: bool = False
    ) -> Lookup:
        tables, places = self.recorder.tables, []
        values, entries = [of(table) for table in tables], len(tables[0].axes)
        size = max(1, int(np.prod(values[0].shape[entries:])))
        axes = finer(tables[0].axes, min(_NODES[entries - 1], _MOST_VALUES // size))
        for table, own in zip(tables, values, strict=True):
            fine = regrid(table.axes, own, axes) if own.size else np.empty((*map(len, axes), 0))
            fine = np.exp(fine) if of_logs else fine
            if form == "polynomial":
                fine = response_surface(axes, fine, self.assumptions.degree)
            places.append(
                tabulate(axes, fine, self.assumptions.step if form == "nearest" else None)
            )
        return stacked(places)
