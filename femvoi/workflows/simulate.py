"""One record of a study's bridge, as its sensors would give it."""

from collections.abc import Sequence

from femvoi.errors import InputError
from femvoi.records import Record
from femvoi.sources.accelerometers.records import record
from femvoi.streams import record_key
from femvoi.study.build import recording_of
from femvoi.study.load import StudyLike, load_study
from femvoi.study.model import damage_state, deck_of, layout_named, modes_at, noise_of, sensor_nodes


def simulate(
    study: StudyLike,
    damage: Sequence[float] | None = None,
    *,
    seed: int | None = None,
    layout: str | None = None,
) -> Record:
    """One record under ambient load, with the study's sampling rate, duration and noise.

    Args:
        damage: One D for each damage entry; intact by default.
        seed: In place of the study's. Equal seeds give equal loads.
        layout: A layout's name; by default the first.

    Returns:
        Accelerations in m/s² at its sensors, from left to right. Their level follows from
            `monitoring.ambient`, or else from a load of 1 N RMS on each node of the deck.
    """
    study = load_study(study)
    sensors = layout_named(study, layout)
    if not sensors.accelerometers:
        cause = f"layout '{sensors.label}' has no accelerometers, so it gives no record"
        raise InputError(f"{study.name}: {cause}")
    nodes = sensor_nodes(sensors, deck_of(study))
    modes = modes_at(study, damage_state(study, damage))
    key = record_key(study.seed if seed is None else seed, 0, 0)  # no history has a year 0
    (signals,) = record(modes, recording_of(study), [(nodes, noise_of(study, sensors))], key)
    channels = tuple(f"sensor{number}" for number in range(1, len(nodes) + 1))
    return Record(signals, study.monitoring.sampling_rate, channels)
