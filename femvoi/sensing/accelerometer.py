"""The noise of a layout's accelerometers."""

from dataclasses import dataclass

import numpy as np

from femvoi.arrays import Floats


@dataclass(frozen=True)
class SensorNoise:
    """White noise: a share of each sensor's own signal, or one floor for all sensors.

    Attributes:
        share: Of the signal's RMS.
        floor: The RMS of the noise in a record, in m/s².
        load: The RMS of the ambient force on each node, in N. It matters beside a floor only.
    """

    share: float = 0.0
    floor: float = 0.0
    load: float = 1.0

    @classmethod
    def from_density(cls, density: float, sampling_rate: float, load: float) -> "SensorNoise":
        """`density` is one-sided, in m/s²/√Hz, and holds up to the Nyquist frequency."""
        return cls(floor=density * (sampling_rate / 2) ** 0.5, load=load)

    def sizes(self, signals: Floats) -> Floats:
        """The noise's RMS for each of the float32 `signals[sensor, sample]`."""
        if not self.share:
            return np.full(len(signals), self.floor, np.float32)
        return np.float32(self.share) * np.sqrt(np.vecdot(signals, signals) / signals.shape[1])

    def unit_load_variance(self, signal: Floats) -> Floats:
        """The noise's variance beside that of a `signal`, both scaled to a load of 1 N."""
        return self.share**2 * signal + (self.floor / self.load) ** 2

    def __post_init__(self) -> None:
        if self.share and self.floor:
            raise ValueError("noise is a share or a floor, not both")
