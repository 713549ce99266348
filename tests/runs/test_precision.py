from dataclasses import replace

import pytest

from femvoi import run
from femvoi.runs.precision import Goal
from tests.runs.tiny import assert_same, reference, tiny


def worst(result):
    bounds = {prior.repair_cost: prior.vppi for prior in result.prior}
    return max(row.voi_se / bounds[row.repair_cost] for row in result.layouts)


@pytest.mark.slow
def test_histories_are_added_until_every_error_is_small(tmp_path):
    target = 0.8 * worst(reference())
    result = run(tiny(), precision=target, workers=1, out=tmp_path)
    assert result.precision.reached and result.complete and result.histories > 32
    assert result.precision.achieved == worst(result) <= target
    assert_same(result.lives[:32])
    (tmp_path / "shards" / "000033.h5").unlink()
    assert run(tiny(), precision=target, workers=1, out=tmp_path) == result


def test_the_cap_stops_it():
    result = run(tiny(), precision=1e-9, max_histories=35, workers=1)
    assert (result.histories, result.precision.reached) == (35, False)


@pytest.mark.parametrize(("share", "reached"), [(0.009, True), (0.011, False)])
def test_a_negligible_vppi_does_not_count(share, reached):
    first, second = reference().prior
    small = replace(second, vppi=(vppi := share * second.expected_cost), bound=vppi)
    rows = [
        replace(row, voi_se=small.vppi) if row.repair_cost == small.repair_cost else row
        for row in reference().strategies
    ]
    result = replace(reference(), prior=(first, small), strategies=tuple(rows))
    assert Goal(0.5, None).judge(result).reached == reached
