"""Reasons to doubt a posterior, each as a sentence for a warning."""

from collections.abc import Iterator

import numpy as np

from femvoi.arrays import Floats
from femvoi.chain.model import Model
from femvoi.deterioration.growth import Deterioration, Paths
from femvoi.files.tables.modal_history import ModalHistory
from femvoi.sources.accelerometers.likelihood import Accelerometers
from femvoi.study.model import users_axes
from femvoi.study.schema import Study
from femvoi.workflows.advice.misfit import prior_distance
from femvoi.workflows.advice.offset import offset

_FEWEST_EFFECTIVE = 300


def of_an_offset(
    study: Study, model: Model, sensors: Accelerometers, corrected: ModalHistory, fitted: Floats
) -> Iterator[str]:
    """A caution on frequencies that are off from the start, if no bias is allowed for."""
    if "eigenvalues" in study.updating.data and (gaps := offset(model, sensors, corrected, fitted)):
        remedy = "Allow for it with a bias in [discrepancy], which `femvoi calibrate` proposes"
        if study.updating.likelihood == "independent":
            remedy += ', and remove updating.likelihood = "independent"'
        yield (
            f"the frequencies differ from the model's from the first row on ({gaps}), which no"
            " damage that the prior allows by then explains. Such an offset is read as damage, or"
            f" hides it. {remedy}"
        )


def of_the_fit(study: Study, misfits: list[str], best_normals: Floats) -> Iterator[str]:
    if misfits:
        errors = "[discrepancy]" if study.belief else "updating.error"
        errors = errors if study.layouts and study.layouts[0].accelerometers else "the errors"
        yield (
            f"the model cannot explain the data: {', and '.join(misfits)}. Do not rely on the"
            f" advice before checking the data, the model and {errors}"
        )
    elif distance := prior_distance(best_normals):
        yield (
            f"the data lie {distance:.1f} standard deviations out in the prior's tail; the prior"
            " or the model may be wrong, and the prior still bends the forecast"
        )


def of_the_sample(study: Study, growth: Deterioration, posterior: Paths) -> Iterator[str]:
    last = growth.damage_of(posterior, np.array([1.0, study.years])).max(axis=1)
    for name, axes in users_axes(study).items():
        shares = posterior.weights @ (last > [axis[-1] for axis in axes])
        if shares.max() > 0.01:
            yield (
                f"{shares.max():.0%} of the posterior takes {study.entry_names[shares.argmax()]}"
                f" past the end of {name} within the life, so the hazard may be too low"
            )
    if posterior.effective < _FEWEST_EFFECTIVE:
        yield f"only {posterior.effective:.0f} samples are effective, so the figures are rough"
