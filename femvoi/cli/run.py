from femvoi.cli.console import AsJson, progress_bar, show, show_json
from femvoi.cli.options import Histories, Seed, Settings, StudyName, Workers, study_from


def run(
    study: StudyName,
    histories: Histories = None,
    seed: Seed = None,
    workers: Workers = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Find what each sensor layout is worth."""
    from femvoi.report.summary import result_summary
    from femvoi.study.run import run

    loaded = study_from(study, settings, histories=histories, seed=seed)
    with progress_bar(loaded.name) as advance:
        result = run(loaded, workers=workers, progress=advance)
    if as_json:
        show_json(result)
    else:
        show(*result_summary(result))
