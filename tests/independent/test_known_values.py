"""The program, at small sizes, against values from a third calculation with scikit-fem."""

import ast
from pathlib import Path

import pytest
from pytest import approx

from tests.independent import bounds, cases, look_ahead, optimum, shocks
from tests.independent.bridge import CORROSION, SCOUR


def test_the_program_imports_nothing_of_the_package():
    for path in Path(__file__).parent.glob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        modules += [name.name for n in nodes if isinstance(n, ast.Import) for name in n.names]
        ours = {m for m in modules if m.startswith(("femvoi", "tests", "benchmarks"))}
        assert path.name.startswith("test_") or all("tests.independent" in m for m in ours), path


@pytest.mark.parametrize(
    ("bridge", "repair", "one_repair", "renewal"),
    [
        (CORROSION, 3.5e4, (26_970, 26_970 - 8_827), (26_970, 20_110)),
        (CORROSION, 1e4, (9_302, 9_302 - 772), (17_320, 13_340)),
        (SCOUR, 1e6, (44_920, 18_020), (44_920, 18_020)),
        (SCOUR, 1e4, (6_588, 1_582), (6_834, 1_601)),
    ],
)
def test_the_bounds(bridge, repair, one_repair, renewal):
    assert bounds.one_repair(bridge, repair, points=2**12) == approx(one_repair, rel=0.005)
    assert bounds.renewal(bridge, repair, points=2**12) == approx(renewal, rel=0.005)


WAITING = [
    (8_473, 4_417, 4_204, 4_171, 3_833),
    (4_589, 1_656, 1_128, 0, 899),
    (9_734, 4_592, 3_540, 3_338, 3_231),
    (20_000, 10_795, 7_372, 0, 6_980),
    (10_000, 3_744, 739, 0, 376),
    (10_000, 3_744, 2_549, 0, 2_318),
]


@pytest.mark.parametrize(("case", "known"), list(zip(cases.WAITING, WAITING, strict=True)))
def test_the_exact_optimum(case, known):
    """A rule that is not optimal moves with the grid at first order, and so gets more room."""
    found, vppi = optimum.solve(*case, nodes=301), known[1]
    assert found[:3] == approx(known[:3], abs=0.002 * vppi)
    assert found[3:] == approx(known[3:], abs=0.01 * vppi)


@pytest.mark.parametrize(
    ("name", "known"),
    [
        ("a repair", (26_970, 2_623)),
        ("also a load limit", (15_210, 1_365)),
        pytest.param("removing either entry", (15_670, 3_135), marks=pytest.mark.slow),
    ],
)
def test_several_actions(name, known):
    found = bounds.several_actions(*cases.ACTIONS[name])
    assert (found.prior_cost, found.vppi) == approx(known, rel=0.01)


def test_floods():
    found = shocks.on_a_lattice(*cases.FLOODS, points=2**7)
    assert found == approx((470_700, 432_600, 462_400, 166_900), rel=0.005)


@pytest.mark.parametrize(
    ("name", "no_repair", "best"),
    [("each entry has its own", 126_600, 80_370), ("one strikes both", 177_200, 85_330)],
)
def test_events_on_two_entries(name, no_repair, best):
    """Within four errors of this many lives, which is an eighth of the gap between the rows."""
    found = shocks.simulated(*cases.EVENTS[name], lives=2**15)
    assert found[0][0] == approx(no_repair, abs=6_000)
    assert found[1][0] == approx(best, abs=600)


@pytest.mark.parametrize(("source", "known"), [("frequencies", 4_760), ("inspections", 7_270)])
def test_look_ahead(source, known):
    ((voi, _),) = look_ahead.voi(CORROSION, cases.SOURCES[source], [3.5e4], 2**11, 2**9)
    assert voi == approx(known, abs=900)
