"""A placement's folder: the rounds' quick lives, their choices, and the runs that confirm them."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any

from femvoi.files.atomic import write_atomically
from femvoi.runs.store.basis import basis_of, fingerprint
from femvoi.runs.store.folder import MANIFEST, check_folder, entries, open_run
from femvoi.runs.store.stages import refuse_strangers
from femvoi.study.model import deck_of, sensor_nodes
from femvoi.study.schema import Study
from femvoi.workflows.placement.site import Named

CONFIRMING_SHARE = 3  # of the study's quick lives, as a difference needs more than one figure does
_FRESH_SEED = 1_000_003  # is added to the study's
# The first release kept runs in `counts` and `shortlist-N`.
_OWN_ENTRIES = (
    r"choices|rounds|slurm|counts|(shortlist|fresh)(-\d+)+|figures|report\.html|placement\.json"
)
_MOVES_A_CHOICE = {"costs", "policy", "placement", "inspections", "actions", "gauges"}


@dataclass(frozen=True, eq=False)
class Folder:
    """Where the search for so many `sensors` keeps its work. Without a `path`, nothing is kept."""

    path: Path | None
    study: Study
    sensors: int | None

    @cached_property
    def question(self) -> str:
        """A fingerprint of all that bears on the search's choices."""
        keys = self.study.model_dump(mode="json", include=_MOVES_A_CHOICE | {"quick_histories"})
        keys |= basis_of(self.study.model_copy(update={"layouts": ()}))
        return fingerprint(keys | {"sensors": self.sensors, "femvoi": version("femvoi")})

    def lives(self, key: dict[str, Any]) -> Path | None:
        """The folder for the batches of one round, which depend on that `key` alone."""
        return self.path and self.path / "rounds" / fingerprint(key | {"femvoi": version("femvoi")})

    def read(self, key: Any) -> Any:
        """What is kept under that `key`; None if nothing is, or its file is damaged."""
        if self.path:
            with suppress(OSError, ValueError, TypeError, KeyError):
                stored = json.loads(self._file(self.path, key).read_bytes())
                return stored["outcome"] if stored["check"] == _check(stored["outcome"]) else None
        return None

    def kept(self, key: Any, compute: Callable[[], Any]) -> Any:
        """The JSON that `compute` gives, or gave before. All who share the folder get the same."""
        if self.path is None:
            return json.loads(json.dumps(compute()))
        if self.read(key) is None:
            damaged, outcome = (path := self._file(self.path, key)).exists(), compute()
            content = json.dumps({"outcome": outcome, "check": _check(outcome)})
            write_atomically(path, content.encode(), replace=damaged)
        return self.read(key)

    def earlier_shortlist(self) -> Named | None:
        """The layouts of a run of format 1 that was begun for this question."""
        for path in sorted(self.path.glob(f"fresh-*/{MANIFEST}")) if self.path else ():
            run = open_run(path.parent)
            stored, counts = run.study, {layout.sensors for layout in run.study.layouts}
            if self.study.placement.policy is None:  # such a run spells out its default policy
                rules = stored.placement.model_copy(update={"policy": None})
                stored = stored.model_copy(update={"placement": rules})
            if (
                run.format_version == 1
                and stored.quick_histories == CONFIRMING_SHARE * self.study.quick_histories
                and all(getattr(stored, key) == getattr(self.study, key) for key in _MOVES_A_CHOICE)
                and (counts == {self.sensors} if self.sensors else len(counts) > 1)
            ):
                deck = deck_of(self.study)
                return {one.name: tuple(sensor_nodes(one, deck).tolist()) for one in stored.layouts}
        return None

    def _file(self, folder: Path, key: Any) -> Path:
        return folder / "choices" / f"{fingerprint({self.question: key})}.json"


def fresh_seed(study: Study) -> int:
    return (study.seed + _FRESH_SEED) % 2**63


def check(out: Path, study: Study) -> None:
    """Refuses a folder that holds anything but placements on this study's bridge."""
    refuse_strangers(out, _OWN_ENTRIES, "a placement")
    for path in entries(out):
        if (path / MANIFEST).exists():
            seed = fresh_seed(study) if path.name.startswith("fresh") else study.seed
            stored = open_run(path).study
            own = {"layouts": stored.layouts, "estimator": stored.estimator, "seed": seed}
            check_folder(path, study.model_copy(update=own))


def run_folder(out: Path, study: Study) -> Path:
    """The one that holds full lives for the study's layouts, or else a new one."""

    def serves(path: Path) -> bool:
        stored = open_run(path).study
        held, wanted = ([(k.positions, k.gauges) for k in one.layouts] for one in (stored, study))
        return held == wanted and stored.estimator != "crude"  # whose lives are drawn otherwise

    stem = f"fresh-{study.layouts[0].sensors}"
    paths = (out / (stem if k == 1 else f"{stem}-{k}") for k in count(1))
    return next(path for path in paths if not (path / MANIFEST).exists() or serves(path))


def _check(outcome: Any) -> str:
    return fingerprint({"outcome": outcome})
