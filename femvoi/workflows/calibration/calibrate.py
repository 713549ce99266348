"""From measured modes to a fitted model, its discrepancy, and what the data leave open."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from femvoi.arrays import Floats, Ints
from femvoi.files.guards import blaming
from femvoi.records import Record
from femvoi.study.load import StudyLike, load_study
from femvoi.study.model import damage_state, deck_of, layout_named, sensor_nodes
from femvoi.workflows.calibration import lines, notes
from femvoi.workflows.calibration.changes import before_changes
from femvoi.workflows.calibration.fit import NOISE, Fit, Problem, parameter_names
from femvoi.workflows.calibration.results import (
    USUAL_BIAS,
    USUAL_SHAPE_BIAS,
    USUAL_WEIGHT,
    Calibration,
    PairedMode,
    Parameter,
)
from femvoi.workflows.calibration.source import history_of
from femvoi.workflows.calibration.variation import Variation, climate, variation
from femvoi.workflows.pairing import Measured, macs, mean_shapes, median_damage, partners

_MOST_CORRELATION = 0.95
_LOOSEST = np.log(2)  # of a factor's logarithm, for it to count as determined


def calibrate(
    study: StudyLike,
    source: Path | str | Record,
    *,
    fit: Sequence[str] | None = None,
    layout: str | None = None,
    damage: Sequence[float] | None = None,
) -> Calibration:
    """Fits the model's stiffnesses to measured frequencies, and estimates its discrepancy.

    Args:
        source: A record, or the file of a modal history.
        fit: Of `"stiffness"`, `"vertical"`, `"horizontal"` and one support's spring, as
            `"vertical.2"`; by default the first three.
        layout: The name of the layout that measured the shapes; by default the first.
        damage: Each entry's D at the first record; by default the prior's median in year 0.

    Returns:
        The paired `modes` in Hz, each of the `parameters` as a factor, and the proposal, as
            `changes` for `load_study`, and as `lines` of TOML. `alarms` are the history's lasting
            changes; only the records before the first that goes on are used.
    """
    study = load_study(study)
    names = parameter_names(study, fit)
    nodes = np.zeros(0, int)
    if study.layouts or layout:
        nodes = sensor_nodes(layout_named(study, layout), deck_of(study))
    state = damage_state(study, median_damage(study).tolist() if damage is None else damage)
    history = history_of(source if isinstance(source, Record) else Path(source), study.start)
    history, alarms, on_changes = before_changes(study, history)
    columns = np.flatnonzero(np.isfinite(history.frequencies).any(axis=0))
    weather = climate(history)
    found = variation(
        replace(history, frequencies=history.frequencies[:, columns]), weather.get("mean")
    )
    shapes, spreads = mean_shapes(history.shapes[:, columns], len(nodes))

    problem = Problem(study, state, Measured(columns, found.terms["level"], shapes, nodes))
    correlation = float(
        np.clip(np.nan_to_num(found.correlation, nan=study.truth.correlation), 0, _MOST_CORRELATION)
    )
    with blaming(history.source):
        best, parameters = _determined(problem, problem.best_fit(names), correlation)

    discrepancy = {"bias": _bias(best, correlation), "scatter": found.scatter}
    discrepancy["correlation"] = correlation if np.isfinite(found.correlation) else np.nan
    changes = lines.structure(study, best.names, best.logs)
    changes |= lines.table("discrepancy", discrepancy | _shape_errors(problem, best, spreads))
    changes |= lines.temperature(weather, found, best.rows)
    modes = _paired(problem, best, found, columns)
    said = [
        *on_changes,
        *notes.of_the_pairing(modes, history, len(nodes), numbered=not isinstance(source, Record)),
        *notes.of_the_fit(best, parameters),
        *notes.of_the_history(found, best.rows),
        *notes.of_the_damage(study.age + float(history.years[0])),
    ]
    return Calibration(
        name=study.name,
        records=len(history.years),
        damage=tuple(state.tolist()),
        modes=modes,
        parameters=parameters,
        scatter=found.scatter,
        scatter_se=found.scatter_se,
        correlation=found.correlation,
        correlation_se=found.correlation_se,
        notes=tuple(said),
        changes=changes,
        lines=lines.as_toml(changes),
        alarms=alarms,
    )


def _bias(fit: Fit, correlation: float) -> float:
    """The sd of the model's bias, from the spare modes' residuals pooled with a usual value."""
    if not fit.spare_modes:
        return max(USUAL_BIAS, float(np.sqrt(np.mean(fit.residuals**2))))
    shared = fit.residuals.mean()
    squares = np.sum((fit.residuals - shared) ** 2) / (1 - correlation) + len(fit.rows) * shared**2
    pooled = (USUAL_WEIGHT * USUAL_BIAS**2 + squares) / (USUAL_WEIGHT + fit.spare_modes)
    return float(np.sqrt(pooled))


def _determined(
    problem: Problem, fit: Fit, correlation: float
) -> tuple[Fit, tuple[Parameter, ...]]:
    """The fit without the parameters that the data neither pin down nor ask to be changed."""
    asked, held = fit.names, {}
    while True:
        alike = np.eye(len(fit.rows))
        errors = fit.errors(
            _bias(fit, correlation) ** 2 * (correlation + (1 - correlation) * alike)
        )
        noise = max(NOISE**2, float(np.sum(fit.residuals**2)) / max(fit.spare_modes, 1))
        idle = (errors > _LOOSEST) & (np.abs(fit.logs) < 2 * fit.errors(noise * alike))
        if not idle.any():
            break
        name = fit.names[np.argmax(errors * idle)]
        held[name] = Parameter(name, 1.0, np.nan, determined=False)
        fit = problem.without(fit, name)
    for name, log, error in zip(fit.names, fit.logs.tolist(), errors.tolist(), strict=True):
        held[name] = Parameter(name, float(np.exp(log)), error, bool(error <= _LOOSEST))
    return fit, tuple(held[name] for name in asked)


def _shape_errors(problem: Problem, fit: Fit, spreads: Floats) -> dict[str, float]:
    """The shapes' bias and scatter at each node, as shares of a shape's RMS over the deck."""
    nodes, shapes = problem.measured.nodes, fit.model.modes.shapes[fit.modes]
    mac = macs(problem.measured, fit.model.modes)[fit.rows, fit.modes]
    if np.isnan(mac).all():
        return {}
    # Scaling a shape takes up one sensor's error; the others turn it by tan² = Σ error² / Σ shape².
    sizes = np.sum(shapes[:, nodes] ** 2, axis=1) / np.mean(shapes**2, axis=1) / (len(nodes) - 1)
    biases, scatters = sizes * (1 / mac - 1), sizes * spreads[fit.rows]
    freedom = np.isfinite(biases).sum() * (len(nodes) - 1)
    pooled = USUAL_WEIGHT * USUAL_SHAPE_BIAS**2 + freedom * np.nanmean(biases)
    return {
        "shape_bias": np.sqrt(pooled / (USUAL_WEIGHT + freedom)),
        "shape_scatter": np.sqrt(np.nanmean(scatters)) if np.isfinite(scatters).any() else np.nan,
    }


def _paired(problem: Problem, fit: Fit, found: Variation, columns: Ints) -> tuple[PairedMode, ...]:
    drawn, mac = problem.solve(), macs(problem.measured, fit.model.modes)
    shift = np.mean(np.log(drawn.modes.frequencies[:3] / fit.model.modes.frequencies[:3]))
    before = drawn.modes.frequencies[partners(problem.measured, drawn, -float(shift), fit.rows)]
    places, paired = {row: k for k, row in enumerate(fit.rows.tolist())}, []
    for row, column in enumerate(columns.tolist()):
        k, hertz = places.get(row), float(np.exp(found.terms["level"][row]))
        mode = None if k is None else int(fit.modes[k])
        paired.append(
            PairedMode(
                column=column + 1,
                measured=hertz,
                measured_se=hertz * float(found.errors["level"][row]),
                mode=None if mode is None else mode + 1,
                kind=None if mode is None else fit.model.kinds[mode],
                before=np.nan if k is None else float(before[k]),
                fitted=np.nan if mode is None else float(fit.model.modes.frequencies[mode]),
                mac=np.nan if mode is None else float(mac[row, mode]),
                slope=float(found.terms["slope"][row]),
                slope_se=float(found.errors["slope"][row]),
                frost=float(found.terms["frost"][row]),
                frost_se=float(found.errors["frost"][row]),
            )
        )
    return tuple(paired)
