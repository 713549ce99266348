from femvoi.cli.console import AsJson, show, show_json
from femvoi.cli.options import Damage, Settings, StudyName, damage_from, study_from


def model(
    study: StudyName, damage: Damage = None, settings: Settings = None, as_json: AsJson = False
) -> None:
    """Print the structure's frequencies and capacity at some damage."""
    from femvoi.study.model import model

    state = model(study_from(study, settings), damage_from(damage))
    if as_json:
        show_json(state)
    else:
        show(*(f"Mode {m:<3} {hertz:9.4f} Hz" for m, hertz in enumerate(state.frequencies, 1)))
        show(f"Capacity {state.capacity:9.4f} of the intact bridge's")
