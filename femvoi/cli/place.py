from typing import Annotated

import typer

from femvoi.cli import options
from femvoi.cli.console import AsJson, Details, progress_bar, show, show_json, tell

Sensors = Annotated[
    int | None,
    typer.Option(min=1, max=100, help="Default: the count that gains most."),
]


def place(
    study: options.StudyName,
    sensors: Sensors = None,
    out: options.Out = None,
    histories: options.Histories = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    settings: options.Settings = None,
    shard: options.Shard = None,
    executor: options.Executor = "local",
    detach: options.Detach = False,
    partition: options.Partition = None,
    account: options.Account = None,
    time: options.Time = None,
    memory: options.Memory = None,
    jobs: options.Jobs = None,
    as_json: AsJson = False,
    details: Details = False,
) -> None:
    """Search for the sensor layout that pays best."""
    with options.resumable(out):
        from femvoi.report.placement import layout_entry, placement_summary, save_placement
        from femvoi.workflows.placement.place import place

        slurm = {"partition": partition, "account": account, "time": time, "memory": memory}
        engine = options.engine_from(workers, executor, shard, detach, jobs=jobs, **slurm)
        loaded = options.study_from(study, settings, histories=histories, seed=seed)
        placement = place(loaded, sensors, out, engine, progress_bar, save_placement)
        if placement is None:
            tell("Lives are missing. When their jobs or shards are done, repeat the command.")
            if as_json:
                show_json({"ranking": []})
            return
        page = out and save_placement(placement, out)
    if as_json:
        show_json(placement)
    else:
        show(*placement_summary(placement, details))
        typer.echo(layout_entry(placement.ranking[0]))
    if page:
        tell(f"\nReport: {page}")
