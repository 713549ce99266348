"""Calibration on the modes of a scikit-fem model of quadratic elements, with known parameters."""

import tomllib
from functools import cache

import numpy as np
import pytest
import skfem
from scipy import signal, sparse
from scipy.sparse.linalg import eigsh
from skfem.helpers import dot
from skfem.models.elasticity import linear_elasticity

from femvoi import InputError, calibrate, load_study, model, simulate
from femvoi.files.tables.modal_history import ModalHistory
from femvoi.study.load import revise
from femvoi.workflows.calibration.variation import variation
from tests.surrogate import beam

EI, MASS, HEIGHT, SPRING = 2.6e10, 13_000, 1.0, 2e9
SENSORS = [5.0, 10.0, 20.0, 27.0, 35.0, 40.0, 49.0, 55.0]
STUDY = f"""
monitoring = {{ modes = 4, sampling_rate = 50, duration = 400 }}
layouts = [{{ positions = {SENSORS} }}]
costs = {{ failure = 1e7, repair = 1e5 }}

[structure]
spans = [14.0, 30.0, 16.0]
height = {HEIGHT}
bending_stiffness = {EI}
mass_per_metre = {MASS}
mesh = [120, 2]
rayleigh = [0.2, 0.0002]
supports = [
    {{ horizontal = "fixed", vertical = "fixed" }},
    {{ horizontal = "sliding", vertical = {SPRING} }},
    {{ horizontal = "sliding", vertical = {SPRING} }},
    {{ horizontal = "sliding", vertical = "fixed" }},
]

[[damage]]
kind = "scour"
support = 2
reaches = {{ loss = 0.5, years = [20, 70] }}
B = {{ distribution = "normal", mean = 2.0, cv = 0.05 }}
"""


@cache
def true_modes(stiffness, second, third):
    """Frequencies, and shapes at the sensors, with these factors on EI and on two springs."""
    mesh = skfem.MeshQuad.init_tensor(np.linspace(0, 60, 61), np.array([0, HEIGHT]))
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad2()))
    modulus = 12 * stiffness * EI / HEIGHT**3
    deck = linear_elasticity(modulus * 0.2 / 0.96, modulus / 2.4).assemble(basis)
    mass = skfem.BilinearForm(lambda u, v, _: MASS / HEIGHT * dot(u, v)).assemble(basis)

    def dofs(x, y):
        return basis.nodal_dofs[:, np.hypot(mesh.p[0] - x, mesh.p[1] - y).argmin()]

    springs = np.zeros(basis.N)
    springs[[*dofs(0, 0), dofs(60, 0)[1]]] = 1e17
    springs[[dofs(14, 0)[1], dofs(44, 0)[1]]] = SPRING * second, SPRING * third
    squares, vectors = eigsh(deck + sparse.diags(springs), 6, mass, sigma=0, v0=np.ones(basis.N))
    return np.sqrt(squares) / (2 * np.pi), vectors[[dofs(x, HEIGHT)[1] for x in SENSORS]].T


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "girder.toml").write_text(STUDY)
    return path


def written(path, **columns):
    rows = zip(*map(np.atleast_1d, columns.values()), strict=True)
    lines = [",".join(columns), *(",".join(map(str, row)) for row in rows)]
    (file := path.with_name("modes.csv")).write_text("\n".join(lines))
    return file


def one_row(path, frequencies, shapes=()):
    columns = {f"f{m}": hertz for m, hertz in enumerate(frequencies, 1)}
    columns |= {
        f"phi{m + 1}_{s + 1}": value for (m, s), value in np.ndenumerate(np.array(shapes, ndmin=2))
    }
    return written(path, **columns)


def factors(found):
    return [parameter.factor for parameter in found.parameters]


def test_known_parameters_are_found_and_the_lines_give_the_fitted_model(cli, path):
    frequencies = true_modes(1.25, 0.4, 0.4)[0][:5]
    found = cli("calibrate", path, one_row(path, frequencies), "--json").json
    assert [p["factor"] for p in found["parameters"]] == pytest.approx([1.25, 0.4], rel=0.02)
    assert [mode["mode"] for mode in found["modes"]] == [1, 2, 3, 4, 5]
    assert [mode["before"] for mode in found["modes"]] != pytest.approx(frequencies, rel=0.03)
    tables = tomllib.loads(found["lines"])
    pasted = {f"{name}.{key}": v for name, table in tables.items() for key, v in table.items()}
    assert pasted == found["changes"] and 0.005 < pasted["discrepancy.bias"] < 0.02
    refitted = load_study(path, pasted)
    assert model(refitted).frequencies == pytest.approx(frequencies[:4], rel=3e-3)


def test_shapes_pair_a_record_that_misses_one_mode_and_holds_a_torsion(path):
    frequencies, shapes = true_modes(0.8, 0.3, 1.0)
    torsion = np.resize([1, -1], len(SENSORS))
    file = one_row(
        path,
        [frequencies[0], 1.02 * frequencies[1], *frequencies[2:5]],
        [shapes[0], torsion, *shapes[2:5]],
    )
    study = load_study(path, {"structure.mesh": [360, 2]})  # modes 2 and 3 are close, and mix
    found = calibrate(study, file, fit=["stiffness", "vertical.2"])
    assert [mode.mode for mode in found.modes] == [1, None, 3, 4, 5]
    assert factors(found) == pytest.approx([0.8, 0.3], rel=0.02)
    assert min(mode.mac for mode in found.modes if mode.mode) > 0.999
    assert "torsion" in found.notes[0] and 0 < found.changes["discrepancy.shape_bias"] < 0.03


def test_an_exact_fit_proposes_no_bias_of_zero(cli, path):
    outcome = cli("calibrate", path, one_row(path, true_modes(1.25, 0.4, 0.4)[0][:1]))
    assert "0.00%" in outcome.out and "bias = 0.02\n" in outcome.out
    assert "cannot determine 'vertical'" in outcome.out and "supports" not in outcome.out
    assert "no more modes than parameters" in outcome.out


def test_a_model_that_cannot_fit_gets_a_larger_bias(path):
    file = one_row(path, true_modes(1.25, 0.4, 0.4)[0][:5])
    found = calibrate(load_study(path), file, fit=["stiffness"])
    worst = max(abs(mode.fitted / mode.measured - 1) for mode in found.modes)
    assert 0.03 < found.changes["discrepancy.bias"] < worst


def test_columns_that_skip_a_sway_are_renumbered(path):
    loose = {"structure.supports.1.horizontal": 1e8}
    with pytest.warns(UserWarning, match="mode 1 is a sway"):
        study = load_study(path, loose)
    found = calibrate(study, one_row(path, true_modes(1.25, 0.4, 0.4)[0][:2]), fit=["stiffness"])
    assert "rename f1 to f2, f2 to f3" in found.notes[0]


def test_a_history_gives_the_weather_the_slopes_and_the_scatter(path):
    rng, days = np.random.default_rng(1), np.arange(1096)
    degrees = 8 - 11 * np.cos(2 * np.pi * days / 365.25) + rng.normal(0, 4, len(days))
    slopes, frosts = np.array([-2e-4, -5e-4, -8e-4, -5e-4]), np.array([2e-3, 4e-3, 6e-3, 4e-3])
    scatter = rng.multivariate_normal(np.zeros(4), 0.004**2 * (0.6 + 0.4 * np.eye(4)), len(days))
    logs = np.outer(degrees - 8, slopes) + np.outer(np.maximum(-degrees, 0), frosts) + scatter
    true = true_modes(1.25, 0.4, 0.4)[0][:4]
    frequencies = true * np.exp(logs - 2e-3 * days[:, None] / 365)
    frequencies[[5, 700], 1] *= 1.3  # wrongly identified
    frequencies[::7, 2] = np.nan
    columns = {f"f{m}": column for m, column in enumerate(frequencies.T, 1)}
    file = written(path, date=np.datetime64("2021-01-01") + days, temperature=degrees, **columns)

    found = calibrate(load_study(path), file)
    assert factors(found) == pytest.approx([1.25, 0.4], rel=0.03)
    for mode, slope, frost in zip(found.modes, slopes, frosts, strict=True):
        assert abs(mode.slope - slope) < 4 * mode.slope_se < abs(slope)
        assert abs(mode.frost - frost) < 4 * mode.frost_se < frost
    assert abs(found.scatter - 0.004) < 4 * found.scatter_se < 5e-4
    assert abs(found.correlation - 0.6) < 4 * found.correlation_se < 0.1
    weather = [found.changes[f"temperature.{key}"] for key in ("mean", "swing", "sd")]
    assert weather == pytest.approx([8, 11, 4], abs=0.6)
    assert found.changes["temperature.slope"]["sd"] == pytest.approx(slopes.std(ddof=1), rel=0.15)
    assert "rest: 2 frequencies" in " ".join(found.notes)
    assert "% a year" in " ".join(found.notes)
    assert load_study(path, found.changes).temperature.frost.mean == pytest.approx(4e-3, rel=0.1)


def test_a_slopes_error_allows_for_records_that_are_alike():
    rng, count, ours, naive = np.random.default_rng(2), 600, [], []
    for _ in range(150):
        degrees, errors = signal.lfilter([1], [1, -0.85], rng.standard_normal((2, count)))
        frequencies = np.exp(-5e-4 * 3 * degrees + 1e-3 * errors)[:, None]
        history = ModalHistory(
            np.zeros(count), frequencies, np.zeros(0), 40 + 3 * degrees, np.zeros(0)
        )
        found = variation(history, 40.0)
        miss = abs(found.terms["slope"][0] + 5e-4)
        ours.append(miss < 1.796 * found.errors["slope"][0])  # Student's t for twelve blocks
        naive.append(miss < 1.645 * found.scatter / (3 * degrees.std() * count**0.5))
    error = np.sqrt(0.9 * 0.1 / len(ours))
    assert np.mean(naive) < 0.9 - 3 * error < np.mean(ours) < 0.9 + 3 * error


def test_a_record_is_identified_first(cli, path):
    study = load_study(path)
    record = simulate(revise(study, {"structure.bending_stiffness": 0.85 * EI}))
    np.save(file := path.with_name("record.npy"), record.signals.T)
    found = cli("calibrate", path, file, "--fs", 50, "--fit", "stiffness", "--json").json
    assert found["parameters"][0]["factor"] == pytest.approx(0.85, rel=0.01)
    assert min(mode["mac"] for mode in found["modes"]) > 0.99


def test_a_table_from_another_program_gets_its_bias_alone(tmp_path):
    study = load_study(path := beam.write_study(tmp_path))
    file = one_row(path, 1.05 * np.array(model(study).frequencies))
    found = calibrate(study, file)
    assert list(found.changes) == ["discrepancy.bias"] and found.changes["discrepancy.bias"] > 0.035
    with pytest.raises(InputError, match="nothing to fit"):
        calibrate(study, file, fit=["stiffness"])


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("f1,f2\n,\n4,", ["--fit", "stifness"], "did you mean 'stiffness'"),
        ("f1\n4", ["--fit", "vertical.1"], "--fit vertical.1: no such spring"),
        ("year,f1\n1,", [], "shows no frequency"),
        ("f1\n0.004", [], "modes.csv: none of its modes is like"),
    ],
)
def test_bad_input_exits_2(cli, path, text, flags, words):
    (file := path.with_name("modes.csv")).write_text(text)
    outcome = cli("calibrate", path, file, *flags)
    assert outcome.code == 2 and words in outcome.err


@pytest.mark.parametrize(
    ("days", "words", "records"),
    [
        ((240, 420), "A lasting change from 2020-08-28 moved f2 by -3.0%", 226),
        ((200, 260), "A change from 2020-07-19 to 2020-09-17 moved f2", 360),
        ((0, 0), "", 420),
    ],
)
def test_a_change_is_named_and_left_out(path, days, words, records):
    count = np.arange(420)
    frequencies = true_modes(1, 1, 1)[0][:3] * np.random.default_rng(4).normal(1, 0.0015, (420, 3))
    frequencies[slice(*days), 1] *= 0.97
    columns = {f"f{m}": column for m, column in enumerate(frequencies.T, 1)}
    file = written(path, date=np.datetime64("2020-01-01") + count, **columns)
    found = calibrate(load_study(path), file, fit=[])
    assert words in found.notes[0] and found.records == records
    assert len(found.alarms) == bool(words) and "wrongly" not in " ".join(found.notes)
    assert abs(found.scatter - 0.0015) < 4 * found.scatter_se < 3e-4


def test_records_with_ice_scatter_more_and_are_no_outliers():
    def fitted(growth):
        rng, years = np.random.default_rng(5), np.arange(730) / 365.25
        degrees = 8 - 12 * np.cos(2 * np.pi * years) + rng.normal(0, 2, 730)
        frost = np.maximum(-degrees, 0)
        logs = 0.02 * frost + 0.002 * np.hypot(1, growth * frost) * rng.standard_normal(730)
        history = ModalHistory(years, np.exp(logs)[:, None], np.zeros(0), degrees, years % 1)
        return variation(history, 8.0)

    found = fitted(2.0)
    assert found.scatter == pytest.approx(0.002, rel=0.15) and found.icy_scatter > 0.01
    assert found.outliers < 3
    assert abs(found.terms["frost"][0] - 0.02) < 4 * found.errors["frost"][0] < 0.005
    assert np.isnan(fitted(0.0).icy_scatter)
