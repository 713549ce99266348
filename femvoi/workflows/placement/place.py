"""The search for the layout that pays best, on this machine or on a cluster."""

from dataclasses import replace
from pathlib import Path

from threadpoolctl import threadpool_limits

from femvoi.errors import InputError
from femvoi.runs.engines.engine import Bars, Engine
from femvoi.runs.result import vppi
from femvoi.runs.size import announce
from femvoi.study.build import check_method
from femvoi.study.load import revise
from femvoi.study.schema import Study
from femvoi.workflows.placement.folder import Folder, check
from femvoi.workflows.placement.jobs import Jobs, Save
from femvoi.workflows.placement.mixes import counts_for
from femvoi.workflows.placement.ranking import Placement
from femvoi.workflows.placement.site import site_of
from femvoi.workflows.placement.stages import SHORTLIST, Stages, no_bars


def place(
    study: Study,
    sensors: int | None,
    out: Path | None,
    engine: Engine,
    bars: Bars = no_bars,
    save: Save | None = None,
) -> Placement | None:
    """None while lives wait for other shards, or for jobs that were not waited for.

    Under Slurm, the last job gives its placement to `save`.
    """
    check_method(study)
    if out is not None:
        check(out := out.absolute(), study)
    elif engine.shard or engine.executor == "slurm":
        raise InputError("--shard and --executor slurm need --out DIR, which every job can reach")
    with threadpool_limits(1):
        stages = stages_of(study, sensors, out, engine, bars)
        if not (stages.folder.read(SHORTLIST) or stages.folder.earlier_shortlist()):
            announce(f"{study.name}, with its search", stages.tasks(), engine)
        if out is not None and engine.executor == "slurm":
            if not Jobs(stages, out, save).submit():
                return None
            stages = replace(stages, engine=Engine())
        return stages.placement()


def stages_of(
    study: Study, sensors: int | None, out: Path | None, engine: Engine, bars: Bars = no_bars
) -> Stages:
    """For one repair cost: the placement's own, or else that with the highest VPPI."""
    if study.placement.repair_cost is not None:
        study = revise(study, {"costs.repair": study.placement.repair_cost})
    prior = max(vppi(study).prior, key=lambda prior: prior.vppi)
    study = revise(study, {"costs.repair": prior.repair_cost})
    folder, policy = Folder(out, study, sensors), study.placement.policy
    # The figures come from two levels, and so do the policies that are compared by default.
    study = study.model_copy(update={"estimator": "two-level"})
    site = site_of(revise(study, {"policy.compare": [policy]}) if policy else study)
    counts = counts_for(site, sensors, prior.vppi if prior.bound is None else prior.bound)
    return Stages(site, counts, folder, engine, bars)
