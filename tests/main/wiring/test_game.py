import numpy as np
import pytest

from tests.builders import SCENARIOS, refusal

GAME = SCENARIOS / "game.yaml"


def payoffs(result):
    return result.game.payoff.to_numpy()[-25:].reshape(5, 5)


def test_the_payoffs_are_those_of_the_closed_form(run):
    expected = np.full((5, 5), 260.0)
    np.testing.assert_allclose(payoffs(run(GAME, overrides={"game.defectors": []})), expected)
    expected[1:4, 1:4], expected[2, 2] = 220, 320
    np.testing.assert_allclose(payoffs(run(GAME)), expected)


def test_beta_changes_in_the_round_that_is_named(run):
    rows = [[0.5] * 5] * 5
    result = run(GAME, overrides={"game.beta": {1: 10, 61: 0}, "game.investment": rows})
    assert payoffs(result)[0, 0] == pytest.approx(0.5 * (60 * 3.6 - 100))
    assert run(result.path / "scenario.yaml").kpis == result.kpis


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("beta", {5: 1}, "whose keys are not whole rounds from 1"),
        ("beta", [1, 2], "not a table of numbers"),
        ("beta", -1, "Use a number of 0 or more"),
        ("investment", [[1, 0]], "Give 5 rows of 5 numbers."),
        ("investment", "all", "Use a number, a list of rows, or stations."),
        ("investment", "stations", "has 25 players, but hybrids has 0 stations."),
        ("defectors", [[6, 1]], "game.defectors.0 is no player."),
        ("rows", 10**6, "more than 1,000,000 players"),
    ],
)
def test_a_faulty_game_is_refused(key, value, message):
    assert message in refusal(GAME, {f"game.{key}": value})
