"""Several studies at once: those that are named, with each combination of the swept values."""

import json
import re
import shutil
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from femvoi.chain.full_life import FullLife
from femvoi.errors import FemvoiError, InputError
from femvoi.runs.engines.engine import Bars, Engine
from femvoi.runs.engines.slurm import Stage
from femvoi.runs.gather import Shared, answer, folder_of, gather
from femvoi.runs.precision import Goal
from femvoi.runs.quick import QuickLives
from femvoi.runs.result import Result
from femvoi.runs.size import Task, announce, task_of
from femvoi.runs.store.basis import basis_of, fingerprint
from femvoi.runs.store.folder import MANIFEST, QUICK, check_folder, entries, open_run
from femvoi.runs.stored import is_answered, status_of
from femvoi.runs.valuation import temporary_folder
from femvoi.study.load import load_study, parse_value
from femvoi.study.schema import Study

Save = Callable[[Result, Path], object]  # writes a result and its report into a run's folder
PLOT = "net-value-{}.svg"  # beside the runs of a sweep over an interval
TABLE = "sweep.csv"  # beside the runs: the strategies of all of them
_MOST_VARIANTS = 1000
# A quoted string, a bracket or comma, or anything else.
_TOKEN = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", re.DOTALL)


@dataclass(frozen=True)
class Variant:
    study: Study
    settings: Mapping[str, Any]  # its swept values
    out: Path | None


def parse_sweeps(sweeps: Sequence[str]) -> dict[str, list[Any]]:
    """The values that each `--sweep dotted.key=V1,V2,…` asks for."""
    parsed: dict[str, list[Any]] = {}
    for sweep in sweeps:
        key, _, text = map(str.strip, sweep.partition("="))
        parts, depth = [""], 0
        for token in _TOKEN.findall(text):
            depth += (token in ("[", "{")) - (token in ("]", "}"))
            if token == "," and not depth:
                parts.append("")
            else:
                parts[-1] += token
        if not (key and all(map(str.strip, parts))):
            raise InputError(f"--sweep {sweep}: write it as dotted.key=V1,V2,…")
        values = list(map(parse_value, parts))
        if key in parsed or any(values.count(value) > 1 for value in values):
            raise InputError(f"--sweep {sweep}: a key or a value is given twice")
        parsed[key] = values
    return parsed


def variants(
    sources: Sequence[str],
    changes: Mapping[str, Any],
    sweeps: Mapping[str, Sequence[Any]],
    out: Path | None,
) -> list[Variant]:
    """Each is checked, with its folder, before any work starts. Several get a subfolder each."""
    if both := sweeps.keys() & changes.keys():
        raise InputError(f"{min(both)}: is both swept and set")
    combinations = list(product(*sweeps.values()))
    if (count := len(sources) * len(combinations)) > _MOST_VARIANTS:
        raise InputError(f"that makes {count:,} runs; {_MOST_VARIANTS:,} are the most at once")
    out = None if out is None else folder_of(out)
    if len(sources) == 1 and not sweeps:
        return [Variant(load_study(sources[0], changes), {}, out)]
    if out is not None:
        _check_parent(out)
    found, taken = [], set[str]()
    for source, values in product(sources, combinations):
        settings = dict(zip(sweeps, values, strict=True))
        study = _unnamed(load_study(source, {**changes, **settings}), settings)
        words = [f"{key}={_shown(value)}" for key, value in settings.items()]
        study = study.model_copy(update={"name": ", ".join([study.name, *words])})
        folder = None if out is None else out / _folder_name(study.name, taken)
        if folder is not None:
            check_folder(folder, study)
        found.append(Variant(study, settings, folder))
    return found


def answers(
    several: Sequence[Variant],
    engine: Engine,
    goal: Goal | None,
    bar: Bars,
) -> Iterator[Result | None]:
    """Variants that differ only in costs or policies share their full and their quick lives."""
    bases = [fingerprint(basis_of(variant.study)) for variant in several]
    known: dict[str, Sequence[FullLife]] = {}
    if len(several) > 1:  # so that the last is not refused after hours
        piloted = announce(f"all {len(several)} runs", _tasks(several, bases, engine), engine)
        for basis, lives in zip(bases, piloted, strict=True):
            known[basis] = [*known.get(basis, ()), *lives]
        if engine.executor == "slurm" and engine.wait:
            submit(several, replace(engine, wait=False))  # so that all queue side by side
    with temporary_folder() as scratch:
        for place, (variant, basis) in enumerate(zip(several, bases, strict=True)):
            alike = [v.out for v, own in zip(several, bases, strict=True) if own == basis]
            folders = tuple(out / QUICK for out in alike if out and out != variant.out)
            with bar(variant.study.name) as progress:
                given = variant.study, variant.out, engine, progress, goal, known.pop(basis, ())
                result = answer(*given, shared=Shared(folders, scratch / basis))
            if basis not in bases[place + 1 :]:
                shutil.rmtree(scratch / basis, ignore_errors=True)
            elif result:
                known[basis] = result.lives
            yield result


def submit(several: Sequence[Variant], engine: Engine, save: Save | None = None) -> list[Variant]:
    """Queues each set of lives once, and returns the variants that it queued them for.

    With `save`, a last job values the quick lives for each variant that shares them.
    """
    groups: dict[tuple[str, int], list[Variant]] = {}
    for variant in several:
        key = fingerprint(basis_of(variant.study)), variant.study.histories
        groups.setdefault(key, []).append(
            replace(variant, out=variant.out and variant.out.absolute())
        )
    for group in groups.values():
        after = []
        if save and any(variant.study.estimator == "two-level" for variant in group):
            name = fingerprint({str(v.out): v.study.model_dump(mode="json") for v in group})
            calls = partial(_unanswered, group), partial(_answer_all, group, save)
            after.append(Stage(f"report-{name}", "report", [0], *calls))
        gather(group[0].study, group[0].out, engine, after=after)
    return [group[0] for group in groups.values()]


def _unanswered(group: Sequence[Variant], units: Collection[int]) -> Collection[int]:
    return () if all(v.out and is_answered(v.out, v.study) for v in group) else units


def _answer_all(group: Sequence[Variant], save: Save, _: list[int], workers: int) -> None:
    assert group[0].out
    run = open_run(group[0].out)
    if run.study.model_dump(mode="json") != group[0].study.model_dump(mode="json"):
        raise FemvoiError(f"{run.folder}: a later command has changed its study")
    if not status_of(run).complete:
        raise FemvoiError(f"{run.folder}: lives are missing, so there is no report")
    results = answers(group, Engine(workers), None, lambda _: nullcontext())
    for variant, result in zip(group, results, strict=True):
        assert result and variant.out
        save(result, variant.out)


def _tasks(several: Sequence[Variant], bases: Sequence[str], engine: Engine) -> list[Task]:
    """The work of each variant, less what an earlier one does for it."""
    tasks, lives, batches = [], dict.fromkeys(bases, 0), set[Path]()
    for variant, basis in zip(several, bases, strict=True):
        task = task_of(variant.study, variant.out, lives[basis], engine)
        lives[basis] = max(lives[basis], variant.study.histories)
        units = QuickLives.of(variant.study, Path(), basis).units
        new = {unit.path for unit in units} - batches
        batches |= new
        left = [p for p in new if not (variant.out and (variant.out / QUICK / p).exists())]
        tasks.append(replace(task, batches=len(left) / max(len(units), 1)))
    return tasks


def _check_parent(out: Path) -> None:
    for path in entries(out):
        if path.name == TABLE or re.fullmatch(PLOT.format(r"\d+"), path.name):
            continue
        if not (path.is_dir() and (not entries(path) or (path / MANIFEST).exists())):
            held = "one run" if (out / MANIFEST).exists() else f"{path.name}, which is no run"
            raise InputError(
                f"{out}: holds {held}, so it is left alone; several studies need their own folder"
            )


def _unnamed(study: Study, settings: Mapping[str, Any]) -> Study:
    """A plan whose interval is swept is called by it, as its name may tell of another."""
    plans = list(study.inspections)
    for k, plan in enumerate(plans):
        unnamed = plan.model_copy(update={"name": ""})
        taken = unnamed.label in (other.label for other in plans)
        if f"inspections.{k + 1}.interval" in settings and not taken:
            plans[k] = unnamed
    return study.model_copy(update={"inspections": tuple(plans)})


def _shown(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)


def _folder_name(name: str, taken: set[str]) -> str:
    """Safe in any shell and file system, and unlike those `taken`, which it joins."""
    folder = stem = re.sub(r"[^A-Za-z0-9_.=+-]+", "_", name).strip("._-")[:120] or "study"
    number = 1
    while folder.lower() in taken:
        folder = f"{stem}_{(number := number + 1)}"
    taken.add(folder.lower())
    return folder
