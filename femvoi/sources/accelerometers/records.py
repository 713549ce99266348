"""Simulated records of ambient vibration, and the modal data that SSI finds in them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.stats import qmc

from femvoi.arrays import Bools, Floats, Ints, unit
from femvoi.deterioration.growth import Deterioration, Paths
from femvoi.modal import pyoma2, ssi
from femvoi.modal.pairing import Leeway, pair
from femvoi.records import Modes
from femvoi.sensing.accelerometer import SensorNoise
from femvoi.sensing.ambient import below_nyquist, modal_accelerations, sensor_signals
from femvoi.sensing.discrepancy import Weather
from femvoi.sources.world import Environment, World
from femvoi.streams import Purpose, generator, record_key
from femvoi.surrogate.grid import scatter
from femvoi.surrogate.table import ModalTable

_STATES = (128, 256, 512)  # of damage that pairing compares, for one to three entries
_GLANCE = 64  # samples that tell whether anything moves the sensors
TRIALS = 64  # records, which give a variance to a fifth
_TRIAL_SEED = 2**63  # that no study has: what the monitor assumes does not change with the seed


@dataclass(frozen=True)
class Recording:
    """How each record is taken, and how many `modes` are identified in it."""

    modes: int
    sampling_rate: float
    samples: int
    identification: str = "ssi"


@dataclass(frozen=True, eq=False)
class Instrument:
    """One layout's identification. It is set up from the whole table, not from the true damage."""

    settings: Recording
    nodes: Ints
    noise: SensorNoise
    states: Modes
    leeway: Leeway

    @cached_property
    def order(self) -> int:
        return 2 * self.states.frequencies.shape[1]

    @cached_property
    def block_rows(self) -> int:
        rate, lowest = self.settings.sampling_rate, float(self.states.frequencies.min())
        return ssi.block_rows_for(len(self.nodes), self.order, rate, lowest, self.noise.floor > 0)

    def identify(self, signals: Floats, working: Bools | None = None) -> Modes:
        """The monitored modes in a record. NaN is a mode that it misses, or a dead sensor."""
        if working is not None and not working.all():
            return self._without_some(signals, working)
        backend = ssi if self.settings.identification == "ssi" else pyoma2
        found = _none(0, len(self.nodes))
        if signals[:, :_GLANCE].any():
            with suppress(np.linalg.LinAlgError):  # an iteration that does not converge
                rate = self.settings.sampling_rate
                found = backend.identify_modes(signals, rate, self.block_rows, self.order)
        return pair(found, self.states, self.leeway).lowest(self.settings.modes)

    def _without_some(self, signals: Floats, working: Bools) -> Modes:
        whole, states = _none(self.settings.modes, len(self.nodes)), self.states
        if not working.any():
            return whole
        states = replace(states, shapes=unit(states.shapes[..., working]))
        found = replace(self, nodes=self.nodes[working], states=states).identify(signals[working])
        whole.shapes[:, working] = found.shapes
        return replace(found, shapes=whole.shapes)


def instrument(
    tables: Sequence[ModalTable],
    settings: Recording,
    nodes: Ints,
    noise: SensorNoise,
    spread: tuple[float, float] | None = None,
) -> Instrument:
    """`spread` is how far the bridge may be from its model, as `Discrepancy.spread` gives it."""
    entries = len(tables[0].axes)
    shares = qmc.Sobol(entries, scramble=False).random(_STATES[entries - 1])
    states = joined([table.at(scatter(table.axes, shares)) for table in tables])
    held = int(np.sum(states.frequencies.min(axis=0) < settings.sampling_rate / 2))
    parts = states.frequencies, states.damping, unit(states.shapes[..., nodes])
    states = Modes(*(np.ascontiguousarray(part[:, :held], np.float32) for part in parts))
    leeway = Leeway.for_errors(*spread) if spread else Leeway()
    return Instrument(settings, nodes, noise, states, leeway)


def record(
    modes: Modes, settings: Recording, layouts: list[tuple[Ints, SensorNoise]], key: Ints
) -> list[Floats]:
    """Signals [sensor, sample] for each layout's nodes and noise, under one ambient load."""
    modes = below_nyquist(modes, settings.sampling_rate)
    motion = modal_accelerations(modes, settings.sampling_rate, settings.samples, key)
    return [sensor_signals(motion, modes, nodes, noise, key) for nodes, noise in layouts]


@dataclass(frozen=True, eq=False)
class Recorder:
    """The `instruments` of all layouts on one bridge, with a table for each place of its damage."""

    tables: tuple[ModalTable, ...]
    deterioration: Deterioration
    environment: Environment
    settings: Recording
    instruments: tuple[Instrument, ...]

    def model_modes(self, path: Paths, times: Floats) -> Modes:
        """The model's modes [time, mode] over the whole deck, along one `path`."""
        table = self.tables[self.deterioration.place_of(path.parameters)[0]]
        return table.at(self.deterioration.damage_of(path, times)[0])

    def true_modes(self, path: Paths, world: World) -> Modes:
        """[record, mode] of one life, with the model's error."""
        return world.true_modes(self.model_modes(path, world.times))

    def identify(
        self, truth: Modes, seed: int, life: int, world: World | None = None
    ) -> list[Modes]:
        """Each instrument's modal data [record, mode], from a record of each of the `truth`.

        Without a `world`, no sensor fails.
        """
        layouts, found = [(one.nodes, one.noise) for one in self.instruments], []
        working = [world.working(one.nodes) for one in self.instruments] if world else None
        for k in range(len(truth.frequencies) if layouts else 0):
            modes = Modes(truth.frequencies[k], truth.damping[k], truth.shapes[k])
            records = record(modes, self.settings, layouts, record_key(seed, life, k + 1))
            alive = [each[k] for each in working] if working else [None] * len(layouts)
            found.append(list(map(Instrument.identify, self.instruments, records, alive)))
        return [
            Modes(
                np.array([one.frequencies for one in layout]),
                np.array([one.damping for one in layout]),
                np.array([one.shapes for one in layout], np.float32),
            )
            for layout in zip(*found, strict=True)
        ]

    @cached_property
    def trials(self) -> tuple[Floats, Modes, list[Modes]]:
        """The damage, true modes and identified modes of likely bridges, each at a random time."""
        rng, damage, modes = generator(_TRIAL_SEED, Purpose.WORLD), [], []
        for _ in range(TRIALS):
            path = self.deterioration.draw(self.environment.years, rng)
            world = self.environment.draw(1, rng)
            moment = rng.integers(len(world.times), size=1)
            weather = Weather(world.weather.seasons[moment], world.weather.temperatures[moment])
            world = replace(world, times=world.times[moment], weather=weather)
            damage.append(self.deterioration.damage_of(path, world.times)[0, 0])
            modes.append(self.true_modes(path, world))
        return np.array(damage), joined(modes), self.identify(joined(modes), _TRIAL_SEED, 0)


def joined(several: Sequence[Modes]) -> Modes:
    """All their states [state, mode], with the modes that all of them have."""
    count = min(modes.frequencies.shape[1] for modes in several)
    parts = (vars(modes.lowest(count)).values() for modes in several)
    return Modes(*map(np.concatenate, zip(*parts, strict=True)))


def _none(modes: int, sensors: int) -> Modes:
    return Modes(np.full(modes, np.nan), np.full(modes, np.nan), np.full((modes, sensors), np.nan))
