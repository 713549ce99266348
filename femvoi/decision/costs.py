"""The life-cycle cost of a monitoring system."""

from dataclasses import dataclass

import numpy as np

from femvoi.arrays import Floats


def discounts(rate: float, years: int) -> Floats:
    """What one unit at the end of each year from 0 to `years` is worth today."""
    return (1 + rate) ** -np.arange(years + 1.0)


@dataclass(frozen=True)
class Prices:
    """What a monitoring system costs over the whole life (TU1402 guide, section 3.3)."""

    installation: float = 0.0
    per_sensor: float = 0.0
    per_year: float = 0.0
    renewal: float = 0.0
    renewal_per_sensor: float = 0.0
    renewal_interval: int | None = None
    removal: float = 0.0

    def purchase(self, sensors: int) -> float:
        """Paid at the start."""
        return self.installation + sensors * self.per_sensor

    def upkeep(self, sensors: int, years: int, discount_rate: float) -> float:
        """The present value of all that is paid later, each at the end of its year."""
        payments = np.full(years + 1, self.per_year, float)
        payments[0] = 0
        if self.renewal_interval is not None:
            renewals = slice(self.renewal_interval, years, self.renewal_interval)
            payments[renewals] += self.renewal + sensors * self.renewal_per_sensor
        payments[years] += self.removal
        return float(payments @ discounts(discount_rate, years))
