from pathlib import Path

import pytest
from pytest import approx

EXAMPLES = Path(__file__).parents[2] / "examples"
STAGED = EXAMPLES / "two_inspections.toml"


def test_stages_are_discounted_and_states_change(cli):
    result = cli("decide", STAGED, "--json", "--all-rules").json
    assert result["prior"]["action"] == "renew"
    later = 0.95 * 2 + 0.05 * 200
    assert result["prior"]["expected_utility"] == approx(-62 - later / 1.02**10)
    names = [plan["strategy"] for plan in result["ranking"]]
    assert names == ["inspection", "no information yet", "no information"]
    best = result["ranking"][0]
    assert best["rules"][1]["then"]["strategy"] == "inspection"
    assert best["expected_utility"] == approx(result["all_rules"][0]["expected_utility"])


def test_the_printed_record_holds_every_alternative(cli, tmp_path):
    file = tmp_path / "tree.toml"
    file.write_text(STAGED.read_text().replace('"inspection"', '"[bold]look[/]"'))
    out = cli("decide", file, "--all-rules").out
    for text in ("Best: [bold]look[/]", "if wear found: renew", "(not acceptable)", "Every decis"):
        assert text in out


def test_limits_that_nothing_meets_are_said(cli, tmp_path):
    file = tmp_path / "tree.toml"
    file.write_text(STAGED.read_text().replace("failure = 2e-3", "utility = 0"))
    assert "No choice meets" in cli("decide", file).out


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("sound = 0.85", "sound = 0.8", "add up to 0.95, not 1"),
        ("sound = 0.85", 'sound = "85%"', "states: '85%' is not a finite number"),
        ("[0.1, 0.85]", "[0.2, 0.85]", "likelihoods in 'sound' add up to 1.1"),
        ("[0.1, 0.85]", "[0.1]", "strategies.1.outcomes.1.likelihood: has 1 values for 2"),
        ("worn = -200", "worm = -200", "actions.1.utility: 'worm' is unknown; did you mean 'worn'"),
        (", worn = -200", "", "no value for the state 'worn'"),
        ("utility = -62", "utility = nan", "actions.2.utility: nan is not a finite"),
        ("failure = 1e-4\n", "", "actions.2.failure: is required"),
        ("failure = 1e-4\n", "failure = 2\n", "from 0 to 1"),
        ('"renew"', '"keep"', "actions.2.name: 'keep' is used twice"),
        ("sound = 0.8, worn = 0.2", "sound = 0.8", "transitions from 'sound' add up to 0.8"),
        ("year = 0", "year = 20", "stages.2.year"),
        ("year = 10", 'actions = ["renw"]', "did you mean 'renew'"),
        ("cost = 4", "costs = 4", "did you mean 'cost'"),
    ],
)
def test_faults_name_the_file_and_the_cause(cli, tmp_path, old, new, cause):
    file = tmp_path / "tree.toml"
    file.write_text(STAGED.read_text().replace(old, new))
    outcome = cli("decide", file, "--json")
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err and "tree.toml" in outcome.err
