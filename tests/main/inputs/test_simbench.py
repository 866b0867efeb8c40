import pytest

from tests.builders import home, refusal, scenario

GRID = {"simbench": "1-LV-rural1--0-sw"}


@pytest.mark.parametrize(
    ("grid", "part"),
    [
        ({"simbench": "1-LV-rural1-0-sw"}, 'Did you mean "1-LV-rural1--0-sw"?'),
        (GRID | {"keep_loads": True}, "would count the grid's loads twice"),
        (None, "needs a grid"),
    ],
)
def test_homes_from_a_grid_need_one_whose_loads_are_not_kept(grid, part):
    assert part in refusal(scenario(home(from_grid="all"), grid=grid))
