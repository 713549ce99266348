"""The keys that an engineer reads off the drawings, against beam theory and sampling."""

import numpy as np
import pytest
from scipy import stats

from femvoi import FemvoiWarning, InputError, load_study, model
from femvoi.study.keys.bridge import Load
from femvoi.study.keys.damage import Damage
from femvoi.study.load import revise

EI, MASS, SPAN = 3.1e10, 8200, 40.0
PINNED, ROLLER = ({"horizontal": way, "vertical": "fixed"} for way in ("fixed", "sliding"))
B = {"distribution": "normal", "mean": 2.0, "cv": 0.05}
REACHES = {"loss": 0.5, "years": [20, 70]}


def drawn(spans=1, **changes):
    structure = {
        "spans": [SPAN] * spans,
        "height": 0.4,
        "bending_stiffness": EI,
        "mass_per_metre": MASS,
        "supports": [PINNED] + [ROLLER] * spans,
        "mesh": [40 * spans, 2],
    }
    damage = {"kind": "corrosion", "between": [12, 28], "depth": 0.1, "reaches": REACHES, "B": B}
    tables = {"structure": structure, "damage": [damage], "capacity": {}}
    monitoring = {"monitoring.modes": 2, "monitoring.sampling_rate": 40}
    return load_study("scour", tables | monitoring | changes)


def euler(root):
    return root**2 / (2 * np.pi * SPAN**2) * np.sqrt(EI / MASS)


@pytest.mark.parametrize(("spans", "roots"), [(1, [np.pi, 2 * np.pi]), (2, [np.pi, 3.92660])])
def test_frequencies_are_those_of_beam_theory_even_on_long_elements(spans, roots):
    state = model(drawn(spans))  # whose elements alone would be 3.6 times too stiff
    assert state.frequencies == pytest.approx(euler(np.array(roots)), rel=4e-3)
    assert state.kinds == ("bending", "bending")


def test_each_support_has_its_own_spring():
    soft = {"horizontal": "sliding", "vertical": 1e4}
    with pytest.warns(FemvoiWarning, match="supports dominate"):
        state = model(drawn(**{"structure.supports": [PINNED, soft]}))
    rocking = np.sqrt(3 * 1e4 / (MASS * SPAN)) / (2 * np.pi)  # a rigid bar about its pin
    assert state.frequencies[0] == pytest.approx(rocking, rel=1e-3)
    assert state.kinds == ("bounce", "bending")


def test_capacity_converges_to_that_of_the_corroded_section():
    edges, moduli = np.array([0, 0.07, 0.4]), np.array([0.1, 1])
    area, first, second = (moduli @ np.diff(edges**k) / k for k in (1, 2, 3))
    section_modulus = (second - first**2 / area) / (0.4 - first / area)
    exact, errors = section_modulus / (0.4**2 / 6), []
    for mesh in ([400, 4], [800, 8]):  # no row ends at that depth
        study = drawn(**{"damage.1.depth": 0.07, "structure.mesh": mesh})
        errors.append(model(study, [9]).capacity / exact - 1)
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)
    assert abs(4 * errors[1] - errors[0]) / 3 < 2e-4  # extrapolated to elements of no size


def test_the_bottom_fibre_and_a_linear_loss_give_the_reference_values():
    rule = {"sections": [[18.375, 18.625]], "fibre": "bottom", "loss": "linear"}
    study = load_study("scour", {"capacity": rule})
    left = [model(study, [damage]).capacity for damage in (1, 9, 50, 1e4)]
    assert left == pytest.approx([0.9693, 0.7672, 0.2898, 0], abs=5e-5)


@pytest.mark.parametrize(
    "exponent",
    [
        B,
        B | {"cv": 0.15},
        {"distribution": "lognormal", "mean": 0.5, "cv": 0.4},
        {"distribution": "uniform", "low": 0.9, "high": 1.1},
        {"distribution": "uniform", "low": 0.5, "high": 2.5},
    ],
)
def test_the_loss_is_reached_at_the_stated_ages(exponent):
    rate, narrowed = Damage(reaches=REACHES | {"loss": 0.75}, B=exponent).priors
    u, v = np.random.default_rng(0).standard_normal((2, 200_000))
    rates, exponents = rate.from_normal(u), narrowed.from_normal(v)
    early, middle, late = (np.mean(rates * age**exponents > 3) for age in (20, 22, 70))
    error = np.sqrt(0.05 * 0.95 / len(u))
    assert (early, late) == pytest.approx((0.05, 0.95), abs=4 * error)
    assert middle > 0.05 + 4 * error
    assert narrowed.mean == pytest.approx(Damage(A=B, B=exponent).priors[1].mean)


def test_a_b_that_the_ages_leave_no_room_for_is_narrowed_with_a_warning():
    assert drawn().priors[1].sd == 0.1
    with pytest.warns(FemvoiWarning, match=r"damage\.1\.B: .* narrowed to about ±0\.19"):
        drawn(**{"damage.1.B.cv": 0.15})


def test_the_load_has_the_stated_beta_and_cv():
    load = Load(beta=4.2, cv=0.25).build()
    peer = stats.gumbel_r(load.location, load.scale)
    assert (stats.norm.isf(peer.sf(1)), peer.std() / peer.mean()) == pytest.approx((4.2, 0.25))
    assert model(drawn(load={"beta": 4.2, "cv": 0.25})).beta == pytest.approx(4.2)


def test_a_study_in_these_terms_survives_a_round_trip_and_defaults_contradict_nothing():
    study = drawn(load={"beta": 4.2, "cv": 0.25})
    assert revise(study, {"seed": study.seed}) == study
    assert type(study)(**study.model_dump()) == study
    assert study.structure.width is study.load.location is None
    assert revise(load_study("scour"), {"load.beta": 4.2, "load.cv": 0.25}).load == study.load


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"structure.width": 3}, "structure.width: contradicts bending_stiffness"),
        ({"structure.density": 2500}, "structure.density: contradicts bending_stiffness"),
        ({"structure.mass_per_metre": None}, "mass_per_metre: is required with bending_stiffness"),
        ({"structure.support_stiffness": [1, 2]}, "support_stiffness: contradicts supports"),
        ({"structure.supports": [PINNED]}, "structure.supports: spans = .* 2 supports, not 1"),
        ({"structure.supports": [ROLLER, ROLLER]}, "structure.supports: all are sliding"),
        ({"structure.supports.2.vertical": "sliding"}, "supports.2.vertical: should be a spring"),
        ({"structure.spans": [40_000]}, "structure.spans.1: is in m"),
        ({"damage.1.A": B}, "damage.1.A: contradicts reaches"),
        ({"damage.1.reaches": None}, "damage.1.A: is required, or else reaches"),
        ({"damage.1.reaches.loss": 50}, "damage.1.reaches.loss: is a share below 1"),
        ({"damage.1.reaches.years": [70, 20]}, "damage.1.reaches.years: are the early age"),
        ({"damage.1.B.mean": -1}, "damage.1.B: damage must grow"),
        ({"damage.1.depth": 100}, "damage.1.depth: is in m, and must be less than"),
        (
            {"damage.1.kind": "scour", "damage.1.between": None, "damage.1.support": 2},
            "damage.1.depth: belongs to corrosion",
        ),
        (
            {"damage": [{"kind": "scour", "support": 2, "reaches": REACHES, "B": B}]},
            "damage.1.support: structure.supports.2.vertical is fixed",
        ),
        ({"load": {"beta": 4, "cv": 0.2, "scale": 0.1}}, "load.scale: contradicts beta"),
        ({"load": {"beta": 4}}, "load.cv: is required with beta"),
    ],
)
def test_contradictions_are_refused_by_name(changes, words):
    with pytest.raises(InputError, match=words):
        drawn(**changes)
