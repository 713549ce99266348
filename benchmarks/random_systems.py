"""Records of random structures, with the hardships of measured ones.

Each is made in the frequency domain from the modes' continuous transfer functions, so it owes
nothing to the discrete model that SSI fits. Hardships are drawn independently, and so combine.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, signal

RATE = 100.0
HARDSHIPS = {  # and the share of systems that have each
    "close modes": 0.3,
    "two sensors": 0.3,
    "coloured load": 0.3,
    "delayed load": 0.3,
    "filter": 0.4,
    "steady tones": 0.2,
    "wandering machine": 0.2,
    "impacts": 0.15,
}


@dataclass(frozen=True, eq=False)
class System:
    hardships: frozenset[str]
    frequencies: np.ndarray
    damping: np.ndarray
    shapes: np.ndarray  # [mode, channel]
    signals: np.ndarray  # [channel, sample]


def system(seed: int, number: int, repeat: int = 0) -> System:
    """Another `repeat` is the same structure and hardships under other loads and noise."""
    random = np.random.default_rng([seed, number])
    chance = np.random.default_rng([seed, number, 1 + repeat])
    has = frozenset(name for name, share in HARDSHIPS.items() if random.random() < share)
    samples = int(random.choice([6000, 12_000]))
    channels = 2 if "two sensors" in has else int(random.integers(3, 7))
    corner = random.uniform(28, 42) if "filter" in has else 47
    frequencies, damping = _poles(random, corner, "close modes" in has)
    shapes = random.standard_normal((len(frequencies), channels))
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)

    # The first half of twice the length is cut off, or the record would be periodic.
    hertz = fft.rfftfreq(2 * samples, 1 / RATE)

    def white(count: int) -> np.ndarray:
        return fft.rfft(chance.standard_normal((count, 2 * samples)))

    ratio = 1j * hertz / frequencies[:, None]
    derivative = random.choice([0, 2, 2])  # displacements or accelerations
    gains = 2 * damping[:, None] * ratio**derivative / (ratio**2 + 2 * damping[:, None] * ratio + 1)
    gains *= _decibels(random.uniform(-20, 0, (len(frequencies), 1)))  # the heights of the peaks
    loads = white(len(frequencies))
    if "impacts" in has:
        times = samples / RATE * (1 + random.uniform(0, 0.7, random.integers(1, 5)))
        blows = np.exp(-2j * np.pi * np.outer(times, hertz) - (hertz / 40) ** 4)
        sizes = random.uniform(0.5, 1, (len(frequencies), len(times))) * np.sqrt(2 * samples)
        loads = loads * _decibels(random.uniform(-80, -20)) + sizes @ blows
    passing = np.zeros((channels, len(hertz)), complex)
    if "delayed load" in has:
        # One load travels past the sensors. It drives the modes, and the sensors feel it too.
        delays = np.sort(random.uniform(0, random.uniform(0.01, 0.06), channels))
        passing = white(1) * np.exp(-2j * np.pi * np.outer(delays, hertz))
        passing *= _decibels(-40) if "impacts" in has else 1
        loads = loads + shapes @ passing
        passing *= _decibels(random.uniform(-40, -25))
    spectrum = shapes.T @ (gains * loads) + passing
    if "coloured load" in has:  # falling or rising by up to 20 dB
        knee = random.uniform(2, 15)
        colour = (1 + 0.1j * hertz / knee) / (1 + 1j * hertz / knee)
        spectrum *= colour if random.random() < 0.5 else 0.3 / colour
    noise = _decibels(random.uniform(-80 if "impacts" in has else -55, -30))
    spectrum += noise * white(channels)
    if "filter" in has:
        spectrum *= _anti_alias(random, corner, hertz)
        spectrum += noise * _decibels(random.uniform(-40, -10)) * white(channels)
    signals = fft.irfft(spectrum)[:, samples:]
    signals += signals.std() * _machines(random, chance, has, corner, signals.shape)
    return System(has, frequencies, damping, shapes, signals)


def filtered_bridge(seed: int, number: int) -> System:
    """Five modes below 15 Hz, and the flanks of modes above the Nyquist frequency.

    The flanks rise until an analogue filter cuts them off at about 30 Hz, which makes a hump there.
    Each channel has its own filter, whose corner may differ a little from the others'.
    """
    random = np.random.default_rng([seed, number])
    samples, channels = 6000, int(random.integers(3, 9))
    hertz = fft.rfftfreq(2 * samples, 1 / RATE)
    frequencies = np.array([3.9, 5, 9.8, 10.4, 12.7]) * random.uniform(0.9, 1.1)
    damping, shapes = random.uniform(0.008, 0.03, 5), random.standard_normal((5, channels))

    def white(count: int) -> np.ndarray:
        return fft.rfft(random.standard_normal((count, 2 * samples)))

    def accelerations(natural: np.ndarray, zeta: np.ndarray | float) -> np.ndarray:
        ratio = 1j * hertz / natural[:, None]
        return ratio**2 / (ratio**2 + 2 * zeta * ratio + 1) * white(len(natural))

    heights = 2 * damping[:, None] * _decibels(random.uniform(-14, 0, (5, 1)))
    spectrum = shapes.T @ (heights * accelerations(frequencies, damping[:, None]))
    above = accelerations(random.uniform(52, 70, random.integers(1, 4)), 0.05)
    level = _decibels(random.uniform(-30, -6))
    spectrum += level * random.standard_normal((channels, len(above))) @ above
    spectrum += _decibels(random.uniform(-46, -30)) * white(channels)
    kind, ripple = str(random.choice(["butter", "cheby1", "ellip"])), random.choice([0.1, 0.5, 1])
    design = signal.iirfilter(random.integers(4, 11), 1, ripple, 80, "low", True, kind, "zpk")
    tolerance = random.choice([0, 0.01, 0.03])
    corners = random.uniform(28, 34) * (1 + tolerance * random.standard_normal(channels))
    spectrum *= [signal.freqs_zpk(*design, hertz / corner)[1] for corner in corners]
    spectrum += _decibels(random.uniform(-80, -54)) * white(channels)
    signals = fft.irfft(spectrum)[:, samples:]
    return System(frozenset({"filter"}), frequencies, damping, shapes, signals)


def _poles(random: np.random.Generator, top: float, close: bool) -> tuple[np.ndarray, np.ndarray]:
    """Two to six modes at least 15% apart, and perhaps one more within 1.5 to 5% of another."""
    count = random.integers(2, 7)
    while True:
        frequencies = np.sort(np.geomspace(2, top, 1000)[random.integers(1000, size=count)])
        if np.diff(np.log(frequencies)).min() > np.log(1.15):
            break
    damping = np.exp(random.uniform(np.log(0.003), np.log(0.08), count))
    if close:
        twin = random.integers(count)
        damping[twin] = min(damping[twin], 0.02)
        frequencies = np.append(frequencies, frequencies[twin] * random.uniform(0.95, 0.985))
        damping = np.append(damping, damping[twin])
    return frequencies, damping


def _anti_alias(random: np.random.Generator, corner: float, hertz: np.ndarray) -> np.ndarray:
    kind, order = random.choice(["butter", "cheby1", "ellip", "fir"]), random.integers(6, 11)
    if kind == "fir":
        return signal.freqz(signal.firwin(8 * order + 1, corner + 2, fs=RATE), 1, hertz, fs=RATE)[1]
    design = signal.iirfilter(order, 1, 0.1, 80, "low", True, str(kind), "zpk")
    return signal.freqs_zpk(*design, hertz / corner)[1]


def _machines(
    random: np.random.Generator,
    chance: np.random.Generator,
    has: frozenset[str],
    top: float,
    size: tuple[int, ...],
) -> np.ndarray:
    """A steady machine has up to three harmonics. A wandering one strays by 0.05 to 1%."""
    time, total = np.arange(size[1]) / RATE, np.zeros(size)
    speeds = []
    if "steady tones" in has:
        first = random.uniform(5, 25)
        speeds += [np.full(len(time), n * first) for n in (1, 2, 3) if n * first < top]
    if "wandering machine" in has:
        waves = np.outer(random.uniform(0.005, 0.05, 4), time) + chance.random((4, 1))
        stray = np.sin(2 * np.pi * waves).sum(axis=0) / np.sqrt(2)
        speeds.append(random.uniform(5, top - 2) * (1 + 0.0005 * 20 ** random.random() * stray))
    for speed in speeds:
        shape = random.standard_normal(size[0]) * _decibels(random.uniform(-20, 0))
        total += np.outer(shape, np.sin(2 * np.pi * (speed.cumsum() / RATE + chance.random())))
    return total


def _decibels(level: float | np.ndarray) -> np.ndarray:
    return np.power(10, level / 20)
