import numpy as np
import pytest

from femvoi import load_study
from femvoi.deterioration.growth import Paths
from femvoi.places import shipped
from femvoi.structure.dynamics import natural_modes
from femvoi.structure.statics import capacity
from femvoi.study.model import recipe_of, surrogate_of
from femvoi.surrogate import cache, store
from femvoi.surrogate.build import build


@pytest.mark.parametrize("preset", ["scour", "corrosion"])
def test_shipped_table_equals_a_rebuild(preset):
    recipe, path = recipe_of(load_study(preset)), shipped("surrogates") / f"{preset}.h5"
    assert store.stored_recipe(path) == repr(recipe)
    old, new = store.load(path), build(recipe)
    assert old.modal.eigenvalues == pytest.approx(new.modal.eigenvalues, rel=1e-7)
    np.testing.assert_allclose(old.modal.shapes, new.modal.shapes, atol=1e-6)
    assert old.modal.damping == pytest.approx(new.modal.damping, rel=1e-7)
    assert old.capacity.values == pytest.approx(new.capacity.values, rel=1e-6)
    assert old.static.weight == new.static.weight
    for name, values in new.static.readings.items():
        assert np.abs(old.static.readings[name] - values).max() < 1e-6 * np.abs(values).max()
    assert np.concatenate(old.modal.axes) == pytest.approx(np.concatenate(new.modal.axes))


def largest_errors(study):
    """Against the FE model, at damage from six standard deviations either side of the prior."""
    recipe, table, rng = recipe_of(study), surrogate_of(study), np.random.default_rng(3)
    normals = rng.uniform(-4.2, 4.2, (len(study.priors), 40))
    parameters = np.transpose(
        [p.from_normal(u) for p, u in zip(study.priors, normals, strict=True)]
    )
    paths = (Paths(own[None], np.ones(1)) for own in parameters)
    points = [
        study.deterioration.damage_of(path, rng.uniform(0.3, 1, 1) * study.years)[0, 0]
        for path in paths
    ]
    count = table.modal.eigenvalues.shape[-1]
    exact = np.array([natural_modes(recipe.bridge, d, count).frequencies for d in points])
    left = np.array([capacity(recipe.bridge, d, recipe.rule) for d in points])
    return (
        np.abs(table.modal.at(points).frequencies / exact - 1).max(),
        np.abs(table.capacity.at(points) / left - 1).max(),
    )


@pytest.mark.parametrize("preset", ["scour", "corrosion", "three spans"])
def test_error_off_the_grid(preset, three_spans):
    frequency, left = largest_errors(load_study(three_spans if preset == "three spans" else preset))
    assert 0 < frequency < 5e-4
    assert 0 < left < 2e-3


def test_cache_is_by_content_and_mends_itself(tmp_path, monkeypatch):
    monkeypatch.setenv("FEMVOI_CACHE", str(tmp_path))
    small = {"structure.mesh": [25, 2]}
    light, heavy = (
        recipe_of(load_study("scour", small | {"structure.density": d})) for d in (2000, 2420)
    )
    from_disk = cache._found_or_built.__wrapped__
    ratio = from_disk(light).modal.eigenvalues[0, 0] / from_disk(heavy).modal.eigenvalues[0, 0]
    assert ratio == pytest.approx(1.21)
    files = list(tmp_path.rglob("*.h5"))
    assert len(files) == 2
    with monkeypatch.context() as patch:
        patch.setattr(cache, "build", lambda _: pytest.fail("built again"))
        first = from_disk(light)
    for file in files:
        file.write_bytes(file.read_bytes()[:5000])
    assert np.array_equal(from_disk(light).modal.eigenvalues, first.modal.eigenvalues)


def test_command_writes_the_table_and_states_its_error(cli, tmp_path):
    out = tmp_path / "table.h5"
    said = cli("surrogate", "scour", "--set", "structure.mesh=[25,2]", "--out", out, "--json").json
    assert said["frequency_error"] == store.load(out).frequency_error < 5e-4
    (notes := tmp_path / "notes.txt").write_text("mine")
    assert cli("surrogate", "scour", "--out", notes).code == 2
    assert notes.read_text() == "mine"
