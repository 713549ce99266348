"""The records from before a history's first lasting change, which alone are of one bridge."""

import numpy as np

from femvoi.files.tables.modal_history import ModalHistory
from femvoi.study.schema import Study
from femvoi.workflows.advice.alarms import Alarm, alarms_in, declared_years, sound_rows

_LEAD = 14 / 365  # years by which a slow change may begin before the onset that is found


def before_changes(
    study: Study, history: ModalHistory
) -> tuple[ModalHistory, tuple[Alarm, ...], list[str]]:
    """The rows to calibrate on, the alarms, and a sentence on each reason to leave rows out.

    `history` is in the order of time. A change that has ended costs only its own records.
    """
    years = history.years
    if not np.ptp(years):
        return history, (), []
    declared = declared_years(study, history)
    alarms = alarms_in(study, history, declared)
    known = declared[(declared > years[0]) & (declared <= years[-1])][:1].tolist()
    onsets = [alarm.year for alarm in alarms if alarm.ongoing]
    end = min([*known, *onsets, np.inf])
    notes = [_described(alarm) for alarm in alarms if alarm.year <= end]
    if end in known:
        notes.append(f"The study declares a change in year {end:.2f}.")
    elif onsets:
        end -= min(_LEAD, (end - years[0]) / 5)
    kept = np.flatnonzero((years < end) & sound_rows(years, alarms))
    if len(kept) < len(years):
        later = " To calibrate on the time after it, remove the earlier rows." * (end < np.inf)
        notes.append(
            f"The calibration rests on the {len(kept):,} of {len(years):,} records"
            f" {'before' if end < np.inf else 'outside'} that.{later}"
        )
    return history.take(kept), alarms, notes


def _described(alarm: Alarm) -> str:
    moved = ", ".join(f"{mode} by {alarm.changes[mode]:+.1%}" for mode in alarm.modes)
    begin = alarm.date or f"year {alarm.year:.2f}"
    if alarm.ongoing:
        return (
            f"A lasting change from {begin} moved {moved}. Inspect the bridge, unless works or a"
            " new logger explain it; declare those in [[changes]]."
        )
    end = alarm.ended_date or f"year {alarm.ended_year:.2f}"
    return f"A change from {begin} to {end} moved {moved}."
