"""The stabilisation diagram of a record."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from scipy.optimize import isotonic_regression

from femvoi.arrays import Floats
from femvoi.modal.automatic.identification import Identification
from femvoi.modal.automatic.stabilisation import Verdict
from femvoi.records import Record
from femvoi.report import style

_MARKS = {
    Verdict.MODE: (style.BLUE, "o"),
    Verdict.UNSTABLE: ("#BBBBBB", "."),
    Verdict.WEAK: (style.GREY, "x"),
    Verdict.DAMPING: (style.PURPLE, "v"),
    Verdict.NO_PEAK: (style.ORANGE, "s"),
    Verdict.EDGE: (style.ORANGE, ">"),
    Verdict.MAINS: (style.RED, "D"),
    Verdict.TONE: (style.GREEN, "^"),
    Verdict.WANDERING: (style.GREEN, "*"),
    Verdict.REPEATED: (style.SKY, "P"),
}


def stabilisation_diagram(found: Identification, record: Record, title: str) -> Figure:
    """Every pole by frequency and model order, marked with its verdict, under the spectrum."""
    figure, (above, below) = style.new_figure(2, size=(9, 6), sharex=True, height_ratios=(1, 2))
    low = max(found.band[0], found.octaves[0].low)
    high = min(found.band[1], found.octaves[-1].high)
    if low >= high:  # a band below all that the record can show
        low, high = found.octaves[0].low, found.octaves[-1].high
    if found.modes:
        low = max(low, found.modes[0].frequency / 4)
    above.plot(*_spectrum(record, found.left_out, low, high), color=style.GREY, linewidth=0.9)
    above.set(ylabel="Power, dB", xlim=(low, high))
    above.set_title(style.label(title), loc="left", pad=22)
    for verdict, (colour, marker) in _MARKS.items():
        if poles := [c.poles for c in found.candidates if c.reason is verdict]:
            below.plot(
                *np.concatenate(poles).T,
                marker,
                color=colour,
                markersize=3.5,
                label=verdict.value,
                zorder=3 if verdict is Verdict.MODE else 2,
            )
    for mode in found.modes:
        above.axvline(mode.frequency, color=style.BLUE, linewidth=0.6, zorder=1)
    if high > 8 * low:
        below.set_xscale("log")
        below.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        below.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        below.xaxis.set_minor_formatter(NullFormatter())
    _number_modes(above, [mode.frequency for mode in found.modes])
    below.set(xlabel="Frequency, Hz", ylabel="Model order", ylim=(0, None))
    if found.candidates:
        figure.legend(loc="outside lower center", ncols=3, frameon=False, markerscale=1.6)
    return figure


def _number_modes(axes: Axes, frequencies: list[float]) -> None:
    """Numbers the modes above the axes, moved apart where they would overlap."""
    if not frequencies:
        return
    count, scaled = len(frequencies), axes.xaxis.get_transform().transform
    left, right = scaled(np.array(axes.get_xlim()))
    places = (scaled(np.array(frequencies)) - left) / (right - left)
    wanted = 0.008 * (len(str(count)) + 1)  # of the axes' width, at 7 points
    gap = min(wanted, 1 / count)
    steps = gap * np.arange(count)
    apart = np.clip(isotonic_regression(places - steps).x, 0, 1 - steps[-1]) + steps
    line = {"arrowstyle": "-", "color": style.BLUE, "linewidth": 0.6, "relpos": (0.5, 0)}
    for number, (place, moved) in enumerate(zip(places, apart, strict=True), 1):
        axes.annotate(
            str(number),
            (place, 1),
            (moved, 1.07),
            "axes fraction",
            arrowprops=line | {"shrinkA": 0, "shrinkB": 0, "patchA": None},
            horizontalalignment="center",
            verticalalignment="bottom",
            fontsize=7 * gap / wanted,
            color=style.BLUE,
        )


def _spectrum(
    record: Record, left_out: frozenset[int], low: float, high: float
) -> tuple[Floats, Floats]:
    """Frequencies and dB: the channels' mean periodogram, each over its median, in log bins."""
    samples = record.signals.shape[1]
    frequencies = np.fft.rfftfreq(samples, 1 / record.sampling_rate)
    window, total = np.hanning(samples), np.zeros(len(frequencies))
    for index, signal in enumerate(record.signals):
        if index not in left_out:
            power = np.abs(np.fft.rfft((signal - signal.mean(dtype=float)) * window)) ** 2
            total += power / np.median(power)
    edges = np.unique(np.searchsorted(frequencies[:-1], np.geomspace(low, high, 501)) // 3 * 3)
    centres, means = (np.add.reduceat(v, edges)[:-1] / np.diff(edges) for v in (frequencies, total))
    return centres, 10 * np.log10(np.maximum(means / np.median(total), 1e-30))
