"""Our versions of Figures 2 to 14 of Kamariotis et al.

The paper does not give its records, so ours are other draws, and the posteriors agree in kind and
not point by point.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import signal, stats

from femvoi.chain.bands import damage_band, failure_band, hazard_band
from femvoi.report.axes import decades, draw_band, legend_below, titled
from femvoi.report.bridge import bridge_figure
from femvoi.report.style import BLUE, GREY, ORANGE, new_figure
from femvoi.study.load import revise
from femvoi.study.model import capacity_of, deck_of, sensor_nodes
from femvoi.study.schema import Study
from femvoi.surrogate.grid import nodes
from femvoi.workflows.reproduction import illustration
from femvoi.workflows.reproduction.compare import BOTTOM_FIBRE
from femvoi.workflows.reproduction.illustration import Illustration
from femvoi.workflows.simulate import simulate

_YEARS = (10, 25, 50)


def paper_figures() -> dict[str, Figure]:
    """Named `figure-02` to `figure-14`, after the paper's numbers."""
    scour, corrosion = map(illustration.paper_illustration, ("scour", "corrosion"))
    studies = scour.study, corrosion.study
    all_damage = studies[0].model_copy(update={"damage": studies[1].damage + studies[0].damage})
    doubting = illustration.with_error(corrosion, 0.05)
    drawn = [
        (bridge_figure(all_damage, {}), "The benchmark bridge"),
        (_record(scour), "A record in year 25 of scour, and its modes"),
        (_instrumented(studies[0]), "Scour at the middle pier"),
        (_densities(scour, (25, 50)), "Scour: prior and posterior, error 0.02"),
        (_deterioration(scour), "Learning the scour"),
        (_instrumented(studies[1]), "Corrosion at both midspans"),
        *(
            (_densities(corrosion, (year,)), f"Corrosion: year {year}, error 0.02")
            for year in _YEARS
        ),
        (_deterioration(corrosion), "Learning the corrosion"),
        (_densities(doubting, (50,)), "Corrosion: year 50, error 0.05"),
        (_scour_reliability(scour), "Scour: load, capacity and the preset's prior reliability"),
        (_corrosion_reliability(corrosion), "Corrosion: capacity and updated reliability"),
    ]
    return {
        f"figure-{number:02}": titled(figure, f"After Figure {number}. {title}")
        for number, (figure, title) in enumerate(drawn, 2)
    }


def _instrumented(study: Study) -> Figure:
    deck, layout = deck_of(study), study.layouts[0]
    return bridge_figure(study, {layout.label: deck[sensor_nodes(layout, deck)].tolist()})


def _record(case: Illustration) -> Figure:
    year, sensor = 25, 1
    damage = case.model.deterioration.damage_of(case.life.path, case.model.times)[0, year - 1]
    record = simulate(case.study, damage.tolist())
    found, rate = case.model.recorder.instruments[0].identify(record.signals), record.sampling_rate
    figure, (above, below) = new_figure(2, size=(7, 5))
    shown = record.signals[sensor, : round(10 * rate)]
    above.plot(np.arange(len(shown)) / rate, shown, linewidth=0.5)
    above.set(xlabel="Time, s", ylabel=f"Acceleration at\nsensor {sensor + 1}, m/s²")
    frequencies, power = signal.welch(record.signals, rate, nperseg=2048)
    decades(below.yaxis)
    below.plot(frequencies[2:-1], power.mean(axis=0)[2:-1], linewidth=0.9, label="sensors' mean")
    below.vlines(
        found.frequencies, *below.get_ylim(), ORANGE, linewidth=1, zorder=1, label="modes from SSI"
    )
    below.set(xlabel="Frequency, Hz", ylabel="Spectral density,\n(m/s²)²/Hz", xlim=(0, rate / 2))
    figure.align_ylabels()
    legend_below(figure, below)
    return figure


def _densities(case: Illustration, years: Sequence[int]) -> Figure:
    study = case.study
    figure, panels = new_figure(2, 2, size=(7, 5))
    cases = [(year, k) for year in years for k in range(len(case.truth))]
    for axes, (year, k) in zip(panels.flat, cases, strict=True):
        prior, belief = study.priors[k], case.beliefs[year]
        values = prior.from_normal(np.linspace(-3.2, 3.2, 500))
        density = stats.gaussian_kde(belief.parameters[:, k], 0.3, belief.weights)
        axes.plot(values, prior.pdf(values), color=GREY, label="prior")
        axes.plot(values, density(values), color=BLUE, label="posterior")
        axes.axvline(case.truth[k], color="black", linestyle="--", linewidth=1, label="true")
        axes.set(xlabel=f"{study.parameter_names[k]}, year {year}", ylabel="Density")
        axes.set_ylim(bottom=0)
        axes.locator_params(axis="x", nbins=5)
    legend_below(figure, panels[0, 0], columns=3)
    return figure


def _deterioration(case: Illustration) -> Figure:
    times = case.model.times
    true = case.model.deterioration.damage_of(case.life.path, times)[0]
    entries = true.shape[1]
    figure, panels = new_figure(
        entries, 4, size=(9, 1.1 + 2.1 * entries), sharex=True, sharey="row", squeeze=False
    )
    for column, year in zip(panels.T, (0, *_YEARS), strict=True):
        band = damage_band(case.model, case.beliefs[year], times, 0.9)
        column[0].set_title(f"Data to year {year}" if year else "Prior", fontsize=10)
        column[-1].set_xlabel("Year")
        for k, axes in enumerate(column):
            draw_band(axes, times, band[:, k], BLUE if year else GREY, "mean and 90% interval")
            axes.plot(times, true[:, k], "--", color="black", linewidth=1.2, label="true")
    for k, axes in enumerate(panels[:, 0], 1):
        axes.set_ylabel(f"Damage D{k}")
    legend_below(figure, panels[0, -1])
    return figure


def _scour_reliability(case: Illustration) -> Figure:
    study = case.study
    figure, ((load, capacity), lower) = new_figure(2, 2, size=(8, 6))
    loads = np.linspace(0.1, 0.7, 200)
    load.plot(loads, study.load.build().cdf(loads))
    load.set(xlabel="Yearly largest load / intact capacity", ylabel="Distribution function")
    damage = np.linspace(0, 50, 200)
    for reading, colour, name in (
        (study, BLUE, "top fibre, as in the preset"),
        (revise(study, BOTTOM_FIBRE), ORANGE, "bottom fibre, as for Table 3"),
    ):
        capacity.plot(damage, capacity_of(reading).at(damage[:, None]), color=colour, label=name)
    capacity.legend(frameon=False, fontsize=9)
    capacity.set(xlabel="Scour damage D", ylabel="Capacity / intact capacity", ylim=(0, 1.02))
    _prior_reliability(lower, case)
    legend_below(figure, lower[0])
    return figure


def _corrosion_reliability(case: Illustration) -> Figure:
    figure, (capacity, *others) = new_figure(1, 3, size=(10.5, 3.9))
    damage = np.linspace(0, 12, 61)
    values = capacity_of(case.study).at(nodes([damage, damage]))
    capacity.clabel(capacity.contour(damage, damage, values.T, 8, colors=BLUE), fontsize=8)
    capacity.set(xlabel="Damage D1", ylabel="Damage D2")
    capacity.set_title("Capacity / intact capacity", fontsize=10)
    _prior_reliability(others, case)
    for axes, band_of in zip(others, (failure_band, hazard_band), strict=True):
        band = illustration.as_learned(case, partial(band_of, case.model, level=0.95))
        draw_band(axes, case.model.times, band, BLUE, "given the data before each year")
    legend_below(figure, others[0])
    return figure


def _prior_reliability(panels: Sequence[Axes], case: Illustration) -> None:
    bands = (of(case.model, case.beliefs[0], 0.95) for of in (failure_band, hazard_band))
    names = ("Probability of failure by then", "Hazard, per year")
    for axes, band, name in zip(panels, bands, names, strict=True):
        decades(axes.yaxis)
        draw_band(axes, case.model.times, band, GREY, "prior mean and 95% interval")
        axes.set(xlabel="Year", ylabel=name)
