"""The jobs that Slurm still holds for a folder, on whichever clusters they were sent to."""

import hashlib
import json
import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from femvoi.errors import FemvoiError
from femvoi.files.atomic import write_atomically

# States and reasons are those of squeue's manual. A job in these states waits to be released.
_HELD = ("RESV_DEL_HOLD", "REQUEUE_HOLD", "SPECIAL_EXIT", "STOPPED")
_TRANSIENT = re.compile(
    r"None|Priority|Resources|BeginTime|Cleaning|Prolog|WaitingForScheduling|SchedDefer"
    r"|Dependency|Licenses|Reservation|BurstBuffer(Resources|StageIn)|JobArrayTaskLimit"
    # Limits on what runs at one time lift as other jobs end; a used-up budget of time does not.
    r"|(Association|QOS)(Job|Resource)Limit|AssocMaxJobsLimit|(QOS)?Max\w+Per(User|Account)(Limit)?"
    r"|(Assoc|QOS)Grp(?!Wall|\w*(?<!Run)Minutes)\w+"
)


class Owner(Protocol):
    """Whose jobs they are, such as a run. Their logs lie in its `folder`, and both name them."""

    @property
    def folder(self) -> Path: ...

    @property
    def fingerprint(self) -> str: ...


@dataclass(frozen=True)
class Queued:
    state: str
    reason: str  # why it waits; empty unless it is pending or held

    @property
    def is_held_up(self) -> bool:
        """Whether it may never start unless a user or an administrator acts."""
        return bool(self.reason) and not _TRANSIENT.fullmatch(self.reason)


def queued(owner: Owner) -> dict[str, Queued]:
    if not (logs_of(owner).is_dir() and shutil.which("squeue")):
        return {}
    command = ["squeue", "--all", "--noheader", "--array", "--format=%i %T %r"]
    # A user's defaults would hide jobs.
    env = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SLURM_CLUSTERS"))}
    jobs = {}
    for filters in _filters(owner):
        reply = subprocess.run([*command, *filters], capture_output=True, text=True, env=env)
        if reply.returncode:
            raise FemvoiError(f"squeue failed: {reply.stderr.strip()}")
        for line in reply.stdout.splitlines():
            found = re.match(r"(\d\S*) +(\S+)(.*)", line)  # not the heading of a cluster
            if found and found[2] != "REVOKED":  # a federation's copy of a job that runs elsewhere
                jobs[found[1]] = Queued(found[2], _reason(found[2], found[3].strip()))
    return jobs


def note_submission(owner: Owner, stage: str, units: dict[str, list[int]], clusters: str) -> str:
    """Keeps each job's `units` and its `clusters` for other shells. Returns the array's number."""
    array = _array(next(iter(units)))
    if clusters:
        write_atomically(logs_of(owner) / f"{array}_clusters.txt", clusters.encode())
    write_atomically(logs_of(owner) / f"{array}_{stage}.json", json.dumps(units).encode())
    return array


def promised(owner: Owner, jobs: Mapping[str, Queued], stage: str) -> dict[int, str]:
    """The units of a `stage` that those `jobs` are still to do, each with its array."""
    alive = {job for job, one in jobs.items() if one.state != "COMPLETING"}
    found: dict[int, str] = {}
    for array in set(map(_array, alive)):
        with suppress(OSError, ValueError):  # at worst, a unit is computed twice
            units = json.loads((logs_of(owner) / f"{array}_{stage}.json").read_bytes())
            found |= {unit: array for job in alive for unit in units.get(job, ())}
    return found


def how_to_cancel(owner: Owner) -> str:
    return "; ".join(shlex.join(["scancel", *filters]) for filters in _filters(owner))


def logs_of(owner: Owner) -> Path:
    return owner.folder / "slurm"


def job_name(owner: Owner) -> str:
    place = os.fsencode(owner.folder.resolve()) + owner.fingerprint.encode()
    return f"femvoi-{hashlib.sha256(place).hexdigest()[:10]}"


def _reason(state: str, stated: str) -> str:
    if state in _HELD:
        return stated if stated and not _TRANSIENT.fullmatch(stated) else state
    return stated if state == "PENDING" else ""


def _filters(owner: Owner) -> list[list[str]]:
    """The arguments that find the owner's jobs, for each place that any were sent to."""
    places = set()
    for path in logs_of(owner).glob("*_*.json"):
        note = path.with_name(f"{_array(path.name)}_clusters.txt")
        places.add(note.read_text(encoding="utf-8") if note.exists() else "")
    name = f"--name={job_name(owner)}"
    return [[name, f"--clusters={place}"] if place else [name] for place in sorted(places or {""})]


def _array(job: str) -> str:
    return job.partition("_")[0]
