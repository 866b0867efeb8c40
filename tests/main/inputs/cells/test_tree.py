from pathlib import Path

import pytest

from tests.builders import SCENARIOS, home, inputs_of, refusal, scenario

SMALL = SCENARIOS / "cells_small.yaml"
LOAD = {"consumer": {"constant_kw": 1}}
DEEP = {"name": "deep", "child": {"name": "lamp", **LOAD}}


def nodes(source, overrides=None):
    return {node.name: node for node in inputs_of(source, overrides).cells.nodes}


@pytest.mark.parametrize(
    ("overrides", "part"),
    [
        ({"1.neighbors": ["lc9"]}, 'makes "lc9" a neighbour of "lc1", but there is no such local'),
        ({"1.neighbors": ["storage1"]}, 'makes "storage1" a neighbour of "lc1", but there is no'),
        ({"1.neighbors": ["lc1"]}, "but that is itself"),
        ({"1.neighbors": ["deep"], "3.child.children.0": DEEP}, '"lc1", but they are on the lev'),
        ({"0.neighbors": ["lc1"]}, 'which has one child. Remove it. The cell is "storage1".'),
        ({"0.name": "producer2"}, 'the name "producer2", which cells.children.0 has too'),
        ({"0.name": "outside"}, "stands for what is above the root"),
        ({"0.name": None}, 'needs the key "name"'),
        ({"3.child.children": []}, 'List at least one entry. The cell is "hc2".'),
        ({"1.child": None}, 'storage, home. The cell is "lc1".'),
        ({"0.storage.min_power_kw": 4}, 'power_kw (3). Use at most that. The cell is "storage1".'),
        ({"0.storage.discharge_kw": 0.5}, "min_power_kw is 1, more than discharge_kw (0.5)"),
        ({"0.consumer": {"constant_kw": 1}}, "has consumer and storage. Keep one."),
        ({"0.bus": 3}, "the scenario has no grid"),
        ({"0": {"home": "mine"}}, 'is "mine", which is no home'),
        ({"1.strategy": "gredy"}, 'Did you mean "greedy"? The cell is "lc1".'),
        ({"1.strategy": "gone:rule"}, 'which "lc1" cannot use (No module named'),
        ({"1.child.consumer": {"file": "meter.csv"}}, 'The cell is "consumer1".'),
        ({"0": {"name": "a", "random": {"height": 30, "fan_out": 2}}}, "more than 100,000"),
    ],
)
def test_a_faulty_tree_is_refused_with_the_cell_named(overrides, part):
    message = refusal(SMALL, {f"cells.children.{key}": value for key, value in overrides.items()})
    assert part in message
    assert len(message.splitlines()) == 1


def test_a_fault_has_its_line():
    Path("mine.yaml").write_text(SMALL.read_text().replace("[lc1, lc2]", "[lc1, lc4]"))
    assert refusal("mine.yaml").startswith("mine.yaml:22: cells.children.3.neighbors.1 makes")


def test_a_root_without_children_needs_homes():
    message = refusal({"start": "2025-01-15", "cells": {"name": "top"}})
    assert "is a controller without children" in message


def test_a_one_sided_neighbour_becomes_mutual_and_is_asked_last():
    found = nodes(SMALL, {"cells.children.1.neighbors": ["lc3", "lc3"]})
    assert found["lc1"].neighbors == ["lc3", "lc2"]


def test_a_strategy_is_inherited_until_a_controller_names_its_own():
    found = nodes(SMALL, {"cells.strategy": "equal_soc", "cells.children.3.strategy": "greedy"})
    assert [found[name].strategy for name in ("lc1", "lc3", "hc2")] == [
        "equal_soc",
        *["greedy"] * 2,
    ]


def test_what_an_optimal_controller_overrules_gets_a_warning():
    overrides = {"cells.strategy": "optimal", "cells.children.1.strategy": "greedy"}
    assert "overrules the strategies of lc1" in inputs_of(SMALL, overrides).warnings[0]
    inside = {"cells.children.3.child.strategy": "optimal"}
    inside["cells.children.3.child.children.0"] = DEEP | {"neighbors": ["far"]}
    inside["cells.children.0"] = {
        "name": "hc3",
        "children": [{"name": "far", "child": {"name": "x", **LOAD}}],
    }
    assert "above both: deep and far." in inputs_of(SMALL, inside).warnings[0]


@pytest.mark.parametrize(
    ("cells", "control", "part"),
    [
        ({"children": [{"home": "a"}]}, {}, "leaves out the homes b."),
        ({"children": [{"home": "a"}, {"home": "b"}, {"home": "a-2"}]}, {}, '"a-2", which cells.'),
        ({"child": {"home": "a"}}, {}, "which are 2 homes, but root has one child"),
        ({"children": [{"name": "b", **LOAD}]}, {}, "which a home has too"),
        ({"children": [{"home": "a"}, DEEP]}, {"strategy": "local"}, "but the cells hold homes"),
        ({"children": [DEEP], "carrier": "heat"}, {}, "cannot be added to the electricity"),
    ],
)
def test_homes_and_cells_must_fit_together(cells, control, part):
    study = scenario(home(name="a", count=2), home(name="b"), cells=cells, control=control)
    assert part in refusal(study)


@pytest.mark.parametrize(("height", "fan_out", "controllers"), [(0, 3, 1), (3, 2, 15), (5, 1, 6)])
def test_a_random_tree_has_its_shape_and_depends_on_the_seed_alone(height, fan_out, controllers):
    def drawn(seed, neighbors):
        cells = {"random": {"height": height, "fan_out": fan_out, "neighbors": neighbors}}
        return inputs_of({"start": "2025-01-15", "seed": seed, "cells": cells})

    linked, plain = drawn(1, 2), drawn(1, 0)
    kinds = [node.kind for node in linked.cells.nodes]
    assert (kinds.count("hierarchical"), kinds.count("local")) == (controllers, controllers - 1)
    assert linked.cells.nodes == drawn(1, 2).cells.nodes
    assert linked.homes.names == plain.homes.names
    capacities = [list(i.homes.battery["capacity_kwh"]) for i in (linked, plain, drawn(2, 2))]
    assert capacities[0] == capacities[1] != capacities[2]


def test_the_large_example_has_about_three_neighbours_for_each_local_controller():
    local = [n for n in nodes(SCENARIOS / "cells_large.yaml").values() if n.kind == "local"]
    assert sum(len(node.neighbors) for node in local) / len(local) == pytest.approx(3, abs=0.2)
