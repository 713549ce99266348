"""One HDF5 file for each unit of work: a full life, or a batch of quick lives.

A file appears whole or not at all, and its content follows from its name. So any number of
processes may fill a folder with no lock, and an interruption loses no finished work.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from io import BytesIO
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from femvoi.arrays import Floats
from femvoi.chain.full_life import FullLife, Track
from femvoi.chain.quick_lives import Batch
from femvoi.decision.lives import Beliefs
from femvoi.deterioration.growth import Paths
from femvoi.files.atomic import write_atomically
from femvoi.records import Modes
from femvoi.runs.store.seal import Damaged, sealed, unsealed

_POSTERIOR = ("mean", "sd", "effective")


@dataclass(frozen=True)
class Shards:
    """The full lives of a run, which depend on all that the `fingerprint` names."""

    folder: Path
    fingerprint: str

    def path(self, index: int) -> Path:
        return self.folder / f"{index:06d}.h5"

    def present(self) -> set[int]:
        """The lives that have a file, whole or not."""
        names = (path.stem for path in self.folder.glob("*.h5"))
        return {int(name) for name in names if re.fullmatch("[0-9]{6}", name)}

    def survey(self, among: set[int]) -> tuple[set[int], dict[int, str]]:
        """The whole ones, and what is wrong with each of the other files."""
        return _survey(among & self.present(), self._content)

    def write(self, life: FullLife) -> None:
        _store(self.path(life.index), self._label(life.index), lambda file: _write_life(file, life))

    def read(self, index: int) -> FullLife:
        with h5py.File(BytesIO(self._content(index)), "r") as file:
            return _read_life(file)

    def _content(self, index: int) -> bytes:
        return unsealed(self.path(index), self._label(index))

    def _label(self, index: int) -> str:
        return f"femvoi {self.fingerprint} history {index}"


@dataclass(frozen=True)
class StoredBatch:
    """The file of so many quick lives. As a part of a sample, it is read one strategy at a time."""

    path: Path
    count: int

    def __len__(self) -> int:
        return self.count

    @property
    def name(self) -> str:
        """Within the folder of the quick lives. It tells all that the content depends on."""
        return f"{self.path.parent.name}/{self.path.name}"

    def check(self) -> None:
        """Raises `Damaged` unless the file is whole."""
        unsealed(self.path, self._label)

    def adopt(self, other: Path) -> None:
        """Becomes the same batch of another run, unless it exists. A link takes no further disk."""
        if other.exists() and not self.path.exists():
            try:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                self.path.hardlink_to(other)
            except OSError:
                write_atomically(self.path, other.read_bytes())

    def write(self, bridges: Sequence[Batch]) -> None:
        def fill(file: h5py.File) -> None:
            file.attrs["log_effective"] = bridges[0].log_effective
            for number, batch in enumerate(bridges):
                _put(file.create_group(f"{number}/paths"), vars(batch.paths))
                for k, beliefs in enumerate(batch.beliefs):
                    _put(file.create_group(f"{number}/{k}"), beliefs.arrays)

        _store(self.path, self._label, fill)

    def paths(self) -> list[Paths]:
        with self._open() as file:
            return [Paths(**_get(bridge["paths"])) for bridge in file.values()]

    def beliefs(self, strategy: int) -> list[Beliefs]:
        with self._open() as file:
            return [_beliefs(_get(bridge[str(strategy)])) for bridge in file.values()]

    def log_effective(self) -> Floats:
        with self._open() as file:
            return file.attrs["log_effective"]

    def _open(self) -> h5py.File:
        return h5py.File(self.path, "r", locking=False)

    @property
    def _label(self) -> str:
        return f"femvoi quick lives {self.path.parent.name} {self.path.stem}"


def survey(batches: Mapping[int, StoredBatch]) -> tuple[set[int], dict[int, str]]:
    """The whole ones, and what is wrong with each of the other files."""
    return _survey(
        (k for k, one in batches.items() if one.path.exists()), lambda k: batches[k].check()
    )


def _survey(
    numbers: Iterable[int], check: Callable[[int], object]
) -> tuple[set[int], dict[int, str]]:
    whole, faults = set(), {}
    for number in sorted(numbers):
        try:
            check(number)
            whole.add(number)
        except Damaged as fault:
            faults[number] = str(fault)
    return whole, faults


def _store(path: Path, label: str, fill: Callable[[h5py.File], None]) -> None:
    buffer = BytesIO()
    with h5py.File(buffer, "w") as file:
        fill(file)
    write_atomically(path, sealed(buffer.getvalue(), label))


def _put(group: h5py.Group, arrays: Mapping[str, Any]) -> None:
    for name, array in arrays.items():
        if array is not None and array.size:
            group[name] = array


def _get(group: h5py.Group) -> dict[str, Any]:
    return {name: item[()] for name, item in group.items() if isinstance(item, h5py.Dataset)}


def _beliefs(arrays: Mapping[str, Any]) -> Beliefs:
    empty = Beliefs.of(arrays["forecast"])
    return replace(empty, **{name: arrays[name] for name in empty.arrays if name in arrays})


def _write_life(group: h5py.Group, life: FullLife) -> None:
    group.attrs.update(
        index=life.index, weight=life.path.weights[0], rank=life.rank, conditions=life.conditions
    )
    truth = {name: getattr(life.path, name) for name in ("parameters", "sudden", "occurred")}
    _put(
        group,
        {name: None if a is None else a[0] for name, a in truth.items()}
        | {"frequencies": life.frequencies},
    )
    for k, track in enumerate(life.tracks):
        arrays = track.beliefs.arrays | {name: getattr(track, name) for name in _POSTERIOR}
        if modes := life.modes.get(k):
            arrays |= {"frequencies": modes.frequencies, "shapes": modes.shapes}
        _put(group.create_group(f"layouts/{k + 1}"), arrays)
    if life.renewed:
        _write_life(group.create_group("renewed"), life.renewed)


def _read_life(group: h5py.Group) -> FullLife:
    truth, tracks, modes = _get(group), [], {}
    sudden, occurred = (
        truth[name][None] if name in truth else None for name in ("sudden", "occurred")
    )
    for k in range(len(group["layouts"])):
        arrays = _get(group[f"layouts/{k + 1}"])
        if "beliefs" in arrays:  # format 1 holds whole failure curves
            arrays["forecast"] = Beliefs.from_curves(arrays["beliefs"][None, :, None]).forecast
            arrays |= (
                {"inspected": arrays["inspected"][None, :, None]} if "inspected" in arrays else {}
            )
        tracks.append(Track(_beliefs(arrays), *(arrays[name] for name in _POSTERIOR)))
        if np.size(frequencies := arrays.get("frequencies", ())):
            modes[k] = Modes(frequencies, np.full_like(frequencies, np.nan), arrays["shapes"])
    return FullLife(
        int(group.attrs["index"]),
        Paths(truth["parameters"][None], np.array([group.attrs["weight"]]), sudden, occurred),
        float(group.attrs["rank"]),
        truth["frequencies"],
        modes,
        tuple(tracks),
        group.attrs.get("conditions", ""),
        _read_life(group["renewed"]) if "renewed" in group else None,
    )
