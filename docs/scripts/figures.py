"""Draws the figures of the method's pages: `python docs/scripts/figures.py docs/figures`."""

import re
import subprocess
import sys
import tempfile
from contextlib import chdir
from itertools import pairwise
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from femvoi import load_study, model
from femvoi.chain.bands import damage_band
from femvoi.chain.full_life import posteriors, recorded, true_path
from femvoi.chain.model import Strategy
from femvoi.deterioration.growth import Paths
from femvoi.reliability.hazard import failure_curves
from femvoi.report.style import BLUE, GREEN, GREY, ORANGE, RED, new_figure
from femvoi.study.build import model_of
from femvoi.workflows.reproduction.crude import option_costs

DOCS = Path(__file__).resolve().parents[1]
SIZE = (7.6, 3.0)
SENSORS = Strategy(0, None)


def life():
    rows = (
        ("The bridge", GREY, ("Parameters\nand events", "Damage", "True modes")),
        ("The data", BLUE, ("Modal data", "Record")),
        ("The owner", GREEN, ("Posterior", "Believed\nhazard", "Action")),
    )
    figure = Figure(figsize=(7.6, 3.5))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-1.15, 3.5), ylim=(-2.4, 0.75))
    axes.set_axis_off()
    boxes = {}

    def box(name, x, y, colour):
        edge = {"boxstyle": "round,pad=0.55", "facecolor": (colour, 0.1), "edgecolor": colour}
        boxes[name] = axes.text(x, y, name, ha="center", va="center", bbox=edge)

    def arrow(start, end, note="", shift=(0, 0), bend=0.0):
        ends = [boxes[name].get_position() for name in (start, end)]
        style = {"arrowstyle": "-|>", "color": "#333333", "connectionstyle": f"arc3,rad={bend}"}
        style |= {"patchA": boxes[start].get_bbox_patch(), "patchB": boxes[end].get_bbox_patch()}
        axes.annotate("", ends[1], ends[0], arrowprops=style, zorder=5)
        axes.text(*np.mean(ends, 0) + shift, note, ha="center", va="center", size=8, color=GREY)

    for row, (title, colour, names) in enumerate(rows):
        axes.text(-1.1, -row, title, va="center", weight="bold", color=colour)
        for column, name in enumerate(names, 3 - len(names)):
            box(name, column, -row, colour)
    box("Gauges,\ninspections", 0, -1, BLUE)
    box("True risk", 3, 0, GREY)
    box("Cost", 3, -2, RED)
    arrow("Parameters\nand events", "Damage")
    arrow("Damage", "True modes", "discrepancy,\nweather", (-0.03, -0.27))
    arrow("Damage", "True risk", "capacity and load", (0, 0.62), bend=-0.28)
    arrow("True modes", "Record", "ambient load,\nnoise", (0.3, 0))
    arrow("Record", "Modal data", "SSI", (0.03, 0.1))
    arrow("Damage", "Gauges,\ninspections")
    arrow("Gauges,\ninspections", "Posterior")
    arrow("Modal data", "Posterior", "likelihood", (0.25, 0))
    for start, end in pairwise((*rows[2][2], "Cost")):
        arrow(start, end, "policy" * (end == "Action"), (-0.04, 0.12))
    arrow("True risk", "Cost")
    return figure


def damage():
    figure, (left, right) = new_figure(1, 2, SIZE)
    grid = np.geomspace(0.02, 100, 30)
    readings = {"top, ratio": {}, "bottom, linear": {"fibre": "bottom", "loss": "linear"}}
    sections = {"top, ratio": [[12.0, 25.0]], "bottom, linear": [[18.375, 18.625]]}
    for name, keys in readings.items():
        study = load_study("scour", {"capacity": {"sections": sections[name], **keys}})
        states = [model(study, [d]) for d in grid]
        right.semilogx(grid, [state.capacity for state in states], label=name)
    left.semilogx(grid, [state.frequencies[:3] for state in states])
    left.set(xlabel="Scour D", ylabel="Frequency, Hz", ylim=0)
    right.set(xlabel="Scour D", ylabel="Capacity R", ylim=0)
    right.legend(title="fibre, loss", frameon=False)
    return figure


def discrepancy():
    figure, (left, right) = new_figure(1, 2, SIZE)
    changes = {"layouts": [{"count": 12}], "updating.data": ["eigenvalues"]}
    for likelihood, colour in (("independent", ORANGE), ("discrepancy", BLUE)):
        chain = model_of(load_study("field", changes | {"updating.likelihood": likelihood}))
        true, found = _follow(chain, 0, right, colour, likelihood)
    intact, modelled = (chain.surrogates[0].modal.at(d).frequencies[:, 0] for d in (0 * true, true))
    left.plot(chain.times, found.frequencies[:, 0], ".", color=BLUE, label="identified")
    left.plot(chain.times, intact, ":", color=GREY, label="model, intact")
    left.plot(chain.times, modelled, color="black", label="model, at the true damage")
    left.set(xlabel="Year", ylabel="First frequency, Hz")
    right.plot(chain.times, true[:, 0], color="black", label="true")
    right.set(xlabel="Year", ylabel="Corrosion D1", yscale="log")
    for axes in (left, right):
        axes.legend(frameon=False, fontsize=8, loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    return figure


def shocks():
    figure, axes = new_figure(size=SIZE)
    chain = model_of(load_study("floods", {"layouts": [{"count": 6}]}))
    _follow(chain, 1, axes, GREEN, "inspections alone", Strategy(None, 0))
    true, _ = _follow(chain, 1, axes, BLUE, "six sensors alone")
    axes.plot(chain.times, true[:, 0], "k.", label="true")
    axes.set(xlabel="Year", ylabel="Scour D", ylim=0)
    axes.legend(frameon=False)
    return figure


def repairs():
    figure, axes = new_figure(size=SIZE)
    chain = model_of(load_study("corrosion", {"costs.repair": 3.5e4}))
    curves = {"the prior": failure_curves(chain.prior.quadrature.mean_rates)[0]}
    for rate in (0.35, 0.65, 0.8):
        known = Paths(np.array([[rate, 0.5] * 2]), np.ones(1))
        curves[f"A = {rate} is known"] = chain.risk.curves(known)[0]
    for (name, curve), colour in zip(curves.items(), ("black", GREEN, BLUE, RED), strict=True):
        costs = option_costs(curve, chain.decisions[0])
        years = np.append(np.arange(len(curve)), len(curve) + 4)
        axes.plot(years[:-1], costs[:-1], color=colour, label=name)
        axes.plot(years[-1], costs[-1], "_", color=colour, markersize=14)
        axes.plot(years[costs.argmin()], costs.min(), "o", color=colour)
    axes.set(xlabel="Year of the repair", ylabel="Expected cost", ylim=(0, 5e4))
    axes.set_xticks([0, 10, 20, 30, 40, years[-1]], ["0", "10", "20", "30", "40", "never"])
    axes.legend(frameon=False, ncols=2, loc="lower left")
    return figure


def stabilisation(target):
    """By the first example of its own page."""
    example = re.search(r"```python\n(.*?)```", (DOCS / "identification.md").read_text(), re.S)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        exec(example[1], {})
        command = [sys.executable, "-m", "femvoi", "identify", "deck.csv", "--plot", target]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def _follow(chain, index, axes, colour, name, strategy=SENSORS):
    """Draws the belief at each year's end. Gives the true damage, and the modal data."""
    life = recorded(chain, index, *true_path(chain, index))
    ends = zip(posteriors(chain, life, strategy), chain.times[:, None], strict=True)
    bands = [damage_band(chain, end, year, 0.9)[0, 0] for end, year in ends]
    mean, low, high = np.transpose([(band.mean, band.low, band.high) for band in bands])
    axes.fill_between(chain.times, low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(chain.times, mean, color=colour, label=name)
    return chain.deterioration.damage_of(life.path, chain.times)[0], life.modes[0]


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    folder.mkdir(parents=True, exist_ok=True)
    matplotlib.rcParams.update({"svg.hashsalt": "femvoi", "svg.fonttype": "none"})
    for draw in (life, damage, discrepancy, shocks, repairs):
        draw().savefig(folder / f"{draw.__name__}.svg", metadata={"Date": None})
    stabilisation(folder / "stabilisation.png")
