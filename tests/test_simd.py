import numpy as np
import pytest

from femvoi.jit import kernel
from femvoi.simd import LANES, aligned, exp, load, maximum, minimum, store, total, zeros


@kernel
def every_operation(values, count, found):
    x, y = load(values, (0, 1), count), load(values, (1, 0), LANES)
    store(found, (0, 1), count, (2 * x - y) * (x + 0.5))
    store(found, (1, 0), LANES, maximum(x, y) + minimum(x, 0.25))
    store(found, (2, 0), LANES, exp(x - 3))
    return total(x)


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("count", [-3, 0, 1, LANES - 1, LANES, LANES + 5])
def test_vectors_compute_as_arrays_do_and_touch_only_their_count(compiled, count):
    values = np.random.default_rng(0).normal(size=(2, LANES + 2)).astype(np.float32)
    found, taken = np.full((3, LANES + 2), 7, np.float32), np.arange(LANES) < count
    function = every_operation if compiled else getattr(every_operation, "py_func", every_operation)
    summed = function(values, count, found)

    x, y, expected = values[0, 1:-1] * taken, values[1, :LANES], np.full(found.shape, 7.0)
    expected[0, 1:-1] = np.where(taken, (2 * x - y) * (x + 0.5), 7)
    expected[1, :LANES] = np.maximum(x, y) + np.minimum(x, 0.25)
    expected[2, :LANES] = np.exp(x - 3)
    np.testing.assert_allclose(found, expected, rtol=6e-5, atol=1e-6)
    assert summed == pytest.approx(x.sum(), abs=1e-5)


def test_the_exponential_holds_its_error_down_to_its_limit():
    x = np.linspace(-40, 0.3, 4001, dtype=np.float32)
    np.testing.assert_allclose(exp(x), np.exp(np.maximum(x, -30)), rtol=6e-5)


def test_arrays_start_on_a_cache_line():
    arrays = [make(3, size) for size in range(1, 9) for make in (aligned, zeros)]
    assert {array.ctypes.data % 64 for array in arrays} == {0}
