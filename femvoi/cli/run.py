from typing import Annotated

import typer

from femvoi.cli import options
from femvoi.cli.console import AsJson, Details, progress_bar
from femvoi.errors import InputError

Studies = Annotated[
    list[str], typer.Argument(metavar="STUDY...", help="Presets' names or TOML files.")
]
Sweeps = Annotated[
    list[str] | None,
    typer.Option("--sweep", metavar="KEY=V1,V2", help="One run for each value. Repeatable."),
]
Precision = Annotated[
    float | None,
    typer.Option(metavar="SHARE", help="Add lives until errors are this share of the VPPI."),
]
MaxHistories = Annotated[int | None, typer.Option(help="Where --precision stops. Default: 4096.")]
Sensitivity = Annotated[
    bool,
    typer.Option("--sensitivity", help="Also move each guess, to see where the verdict flips."),
]


def run(
    studies: Studies,
    out: options.Out = None,
    histories: options.Histories = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    settings: options.Settings = None,
    sweeps: Sweeps = None,
    precision: Precision = None,
    max_histories: MaxHistories = None,
    shard: options.Shard = None,
    executor: options.Executor = "local",
    detach: options.Detach = False,
    partition: options.Partition = None,
    account: options.Account = None,
    time: options.Time = None,
    memory: options.Memory = None,
    jobs: options.Jobs = None,
    as_json: AsJson = False,
    sensitivity: Sensitivity = False,
    details: Details = False,
) -> None:
    """Find what each sensor layout is worth."""
    with options.resumable(out):
        from threadpoolctl import threadpool_limits

        from femvoi.cli.outcomes import Outcome, show_results, show_statuses
        from femvoi.report.run_files import save_results
        from femvoi.runs import sweep
        from femvoi.runs.precision import goal_of
        from femvoi.workflows.robustness import with_sensitivity

        slurm = {"partition": partition, "account": account, "time": time, "memory": memory}
        engine = options.engine_from(workers, executor, shard, detach, jobs=jobs, **slurm)
        goal = goal_of(precision, max_histories, engine)
        changes = options.changes_from(settings, histories=histories, seed=seed)
        with threadpool_limits(1):
            variants = sweep.variants(studies, changes, sweep.parse_sweeps(sweeps or []), out)
        several = len(variants) > 1 or bool(sweeps)
        if detach and sensitivity:
            raise InputError("--sensitivity needs the finished run; give it once the jobs are done")
        if detach:
            submitted = sweep.submit(variants, engine, save_results)
            show_statuses([v.out for v in submitted if v.out], several, as_json)
            return
        outcomes = []
        results = sweep.answers(variants, engine, goal, progress_bar)
        for variant, result in zip(variants, results, strict=True):
            if result is None:
                continue
            if sensitivity and result.complete:
                with progress_bar("guesses") as progress:
                    result = with_sensitivity(result, variant.out, workers, progress)
            # A shard that ends late may not replace the whole run's files with its part.
            page = save_results(result, variant.out) if variant.out and result.complete else None
            outcomes.append(Outcome(result, variant.settings, variant.out, page))
        if len(outcomes) == len(variants):
            show_results(outcomes, several, as_json, details)
        else:  # a shard with nothing to do, in a run with nothing done
            show_statuses([v.out for v in variants if v.out], several, as_json)
