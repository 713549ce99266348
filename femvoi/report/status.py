"""A run's progress, as the terminal shows it."""

from collections import Counter

from femvoi.places import for_shell
from femvoi.runs.stored import Status

_MOST_GAPS = 12


def status_summary(status: Status) -> str:
    lines = [f"{status.name}: {status.done:,} of {status.total:,} lives are done."]
    if status.missing:
        gaps = [f"{first}–{last}" if last > first else f"{first}" for first, last in status.missing]
        more = ", …" * (len(gaps) > _MOST_GAPS)
        lines.append(f"Missing, counted from 0: {', '.join(gaps[:_MOST_GAPS])}{more}")
    if status.quick_total:
        lines.append(
            f"{status.quick_done:,} of {status.quick_total:,} batches of quick lives are done."
        )
    lines += [f"Damaged: {fault}" for fault in status.damaged]
    if status.unused:
        lines.append("Quick lives of other sizes or actions, which you may delete:")
        lines += [f"  {for_shell(folder)}" for folder in status.unused]
    if states := Counter(_state(status, job) for job in status.jobs):
        counts = (f"{count} {state}" for state, count in sorted(states.items()))
        lines.append(f"Slurm jobs: {', '.join(counts)}")
    elif not status.complete:
        lines.append("Unless it is still at work, repeat the run's command to compute them.")
    if status.done:
        results = "Results" if status.complete else "Results so far"
        lines.append(f"{results}: femvoi report {for_shell(status.folder)}")
    return "\n".join(lines)


def _state(status: Status, job: str) -> str:
    state, reason = status.jobs[job].lower(), status.reasons.get(job, "None")
    return state if reason == "None" else f"{state} ({reason})"
