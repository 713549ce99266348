import numpy as np
import pytest

from femvoi.products import mix


@pytest.mark.parametrize(
    ("rows", "columns", "samples"), [(1, 1, 1), (4, 11, 512), (11, 24, 1301), (6, 3, 20)]
)
def test_mixing_is_the_matrix_product(rows, columns, samples):
    rng = np.random.default_rng(0)
    weights, signals = rng.normal(size=(rows, columns)), rng.normal(size=(columns, samples))
    mixed = mix(weights, signals)
    assert mixed == pytest.approx(weights @ signals, abs=1e-5)
    assert mixed.ctypes.data % 64 == 0
