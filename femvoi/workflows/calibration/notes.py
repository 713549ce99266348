"""What a calibration's data leave open, in sentences."""

from collections.abc import Iterator, Sequence

import numpy as np

from femvoi.arrays import Ints
from femvoi.files.tables.modal_history import ModalHistory
from femvoi.workflows.calibration.fit import Fit
from femvoi.workflows.calibration.results import USUAL_BIAS, USUAL_WEIGHT, PairedMode, Parameter
from femvoi.workflows.calibration.variation import Variation


def of_the_pairing(
    modes: Sequence[PairedMode], history: ModalHistory, sensors: int, numbered: bool
) -> Iterator[str]:
    if unpaired := [f"{mode.measured:.4g}" for mode in modes if mode.mode is None]:
        yield (
            f"The model has no mode like that at {' or '.join(unpaired)} Hz, which is left out. It"
            " may be a torsion or a lateral mode."
        )
    moved = [f"f{m.column} to f{m.mode}" for m in modes if m.mode not in (None, m.column)]
    if numbered and moved:
        yield (
            "The columns are not numbered as the fitted model's modes, which count sways too."
            f" `femvoi update` pairs them alike, but warns until you rename {', '.join(moved)}."
        )
    if history.shapes.shape[-1] not in (0, sensors):
        yield (
            f"The shapes are left out: they have {history.shapes.shape[-1]} sensors, and the layout"
            f" has {sensors}. Name the right one with --layout."
        )
    if all(np.isnan(mode.mac) for mode in modes):
        yield "Without shapes, the pairing rests on the frequencies alone; check it."


def of_the_fit(fit: Fit, parameters: Sequence[Parameter]) -> Iterator[str]:
    for parameter in parameters:
        if not parameter.determined:
            yield f"These modes cannot determine '{parameter.name}'" + (
                " within a factor of two, though they ask for a change."
                if parameter.name in fit.names
                else ", so it stays as the study has it."
            )
    if "stiffness" in fit.names:
        yield "Frequencies cannot tell stiffness from mass, so the mass stays as the study has it."
    spare = fit.spare_modes
    if not spare:
        yield (
            "There are no more modes than parameters, so a close fit says nothing of the model's"
            f" error. The bias is a usual {USUAL_BIAS:.0%} or more; measure more modes to test it."
        )
    else:
        yield (
            f"The bias rests on {spare} spare mode{'s' * (spare > 1)}, pooled with a usual"
            f" {USUAL_BIAS:.0%} that counts as {USUAL_WEIGHT}."
        )


def of_the_history(found: Variation, rows: Ints) -> Iterator[str]:
    terms = {name: values[rows] for name, values in found.terms.items()}
    if np.isnan(found.scatter):
        yield "Scatter and temperature slopes need a history of more records."
    else:
        yield "The scatter includes the identification's own error, so it errs on the safe side."
        if np.isnan(terms["slope"]).all():
            yield (
                "Slopes need a temperature column that varies, over eight records or more. Without"
                " them, the scatter holds the weather too."
            )
        elif np.isnan(terms["frost"]).all():
            yield "Too few records are from frost to tell how it stiffens the bridge."
    if found.icy_scatter > found.scatter:
        yield (
            f"With ice the scatter is {found.icy_scatter:.2%}, so those records count for less. The"
            " proposed scatter is that of the other days."
        )
    if found.outliers:
        yield f"Left out as wrongly identified, far from the rest: {found.outliers} frequencies."
    if found.persistence > 0.3:
        yield (
            f"Each record's scatter is like the next one's (correlation {found.persistence:.2f}),"
            " and `femvoi update` allows for that. A run does not, so keep records_a_year low."
        )
    if np.any(np.abs(terms["trend"]) > np.maximum(4 * found.errors["trend"][rows], 1e-5)):
        steepest = terms["trend"][np.nanargmax(np.abs(terms["trend"]))]
        yield (
            f"A frequency moves by {steepest:+.2%} a year, so the fit is to the time of the first"
            " record. `femvoi update` tells whether that is damage."
        )
    yield "Drift cannot be told from damage in one bridge's data, so it is left to you."


def of_the_damage(age: float) -> Iterator[str]:
    """A note on earlier damage, for a bridge of that `age` at the first record."""
    if age > 1:
        yield (
            f"The bridge was {age:.3g} years old at the first record. Whatever damage it had beyond"
            " the assumed one is now part of the model, and monitoring will not find it. If an"
            " inspection has measured the damage, give it as --damage."
        )
