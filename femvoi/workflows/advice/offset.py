"""An offset from the model in a history's first rows, which a posterior would take for damage.

It is judged against the prior and the rows' own scatter, so no assumed error can hide it.
"""

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.chain.model import Model
from femvoi.files.tables.modal_history import ModalHistory
from femvoi.sources.accelerometers.likelihood import Accelerometers
from femvoi.surrogate.lookup import values_at
from femvoi.workflows.advice.inputs import first_rows
from femvoi.workflows.advice.misfit import CHANCE, critical_value

_USUAL_SCATTER = 0.005  # of ln f; it counts as much as two differences between rows
_STEADY = 0.001  # of ln f: what identification and the table may be off by, however many rows


def offset(
    model: Model, sensors: Accelerometers, history: ModalHistory, fitted: Floats
) -> str | None:
    """Names the modes that lie off the model at any damage that the prior allows by then."""
    modes, times, logs, counts = _first_values(history)
    if not len(modes):
        return None
    paths = model.prior.quadrature.paths[0]
    rising = np.argsort(paths.weights)
    paths = paths[rising[paths.weights[rising].cumsum() > CHANCE]]
    reached = model.deterioration.log_damage_of(paths, times)
    gaps = logs - values_at(sensors.model[0], reached)[:, np.arange(len(modes)), modes]

    # Damage adds to the steps between the rows, and a fit that chases an offset to its own.
    steps = min(
        _steps(history.frequencies), _steps(history.frequencies / fitted), key=np.linalg.norm
    )
    variance = (steps @ steps / 2 + 2 * _USUAL_SCATTER**2) / (len(steps) + 2)
    errors = np.abs(gaps) / np.sqrt(variance / counts + _STEADY**2)
    if errors.max(axis=1).min() < critical_value(len(modes)):
        return None
    usual = np.expm1(np.median(gaps, axis=0))
    largest = np.sort(np.argsort(-np.abs(usual))[:3])
    return ", ".join(f"f{modes[k] + 1} by {usual[k]:+.1%}" for k in largest)


def _steps(frequencies: Floats) -> Floats:
    return np.concatenate([np.diff(own[np.isfinite(own)]) for own in np.log(frequencies).T])


def _first_values(history: ModalHistory) -> tuple[Ints, Floats, Floats, Floats]:
    """The modes that have any, and the mean time, mean ln f and number of each one's first rows."""
    modes, first = first_rows(history)
    counts = first.sum(axis=0)
    logs = np.where(first, np.log(history.frequencies[:, modes]), 0).sum(axis=0) / counts
    return modes, history.years @ first / counts, logs, counts
