"""Deflection, tilt and strain against independent reference values and beam theory."""

import numpy as np
import pytest

from femvoi.structure.bridge import FIXED, SLIDING, Bridge, Corrosion, Scour
from femvoi.structure.statics import static_readings


@pytest.mark.parametrize(
    ("entry", "damage", "expected"),
    [
        (Scour(2), 0, [-2.7187e-3, -1.4730e-3, 0.43477e-3, -50.53e-6]),
        (Scour(2), 9, [-9.3211e-3, -11.7831e-3, 1.50396e-3, -82.30e-6]),
        (Corrosion((5.875, 6.125)), 9, [-2.8412e-3, -1.4742e-3, 0.43194e-3, -67.43e-6]),
    ],
)
def test_reference_values_under_a_kilonewton_a_metre(entry, damage, expected):
    read = static_readings(Bridge(damage=(entry,)), [damage])
    found = [*read["deflection"][[48, 96]], read["tilt"][168], read["strain_top"][48]]  # 8 a metre
    assert 1000 * np.array(found) == pytest.approx(expected, rel=1e-4)


def test_a_slender_span_follows_beam_theory():
    span, supports = 30.0, ((FIXED, FIXED), (SLIDING, FIXED))
    bridge = Bridge(spans=(span,), mesh=(600, 6), supports=supports)
    x, stiffness = bridge.positions, 30e9 * 0.1 * 0.6**3 / 12 * bridge.locking
    curvature = x * (span - x) / 2 / stiffness
    theory = {
        "deflection": -x * (span**3 - 2 * span * x**2 + x**3) / 24 / stiffness,
        "tilt": -(span**3 - 6 * span * x**2 + 4 * x**3) / 24 / stiffness,
        "strain_top": -0.3 * curvature,
        "strain_bottom": 0.3 * curvature,
    }
    away = (x > 0.6) & (x < span - 0.6)  # a point support disturbs about one height
    for name, values in static_readings(bridge, []).items():
        assert np.abs(values - theory[name])[away].max() < 0.003 * np.abs(theory[name]).max()
    assert bridge.weight == pytest.approx(2000 * 0.1 * 0.6 * 9.81)
