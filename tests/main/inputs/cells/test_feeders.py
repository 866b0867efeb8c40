from tests.builders import feeder, home, inputs_of, scenario


def tree(*buses, grid=None, **cells):
    homes = [home(name=f"h{n}", bus=bus) for n, bus in enumerate(buses)]
    study = scenario(*homes, grid=grid, cells=cells)
    return {node.name: node for node in inputs_of(study).cells.nodes}


def village():
    """Two stations. The first has two feeders, one of which has a short branch."""
    names = ["mv", "lv", "a", "b", "c", "stub", "d", "lv2"]
    cables = [("lv", "a"), ("a", "b"), ("b", "c"), ("a", "stub"), ("d", "lv")]
    cable = {"length_km": 0.1, "std_type": "NAYY 4x150 SE"}
    return feeder(
        bus=[{"name": name, "vn_kv": 20 if name == "mv" else 0.4} for name in names],
        line=[{"from_bus": one, "to_bus": other, **cable} for one, other in cables],
        trafo=[
            {"hv_bus": "mv", "lv_bus": lv, "std_type": "0.4 MVA 20/0.4 kV"} for lv in ("lv", "lv2")
        ],
        load=[],
    )


def test_the_tree_follows_stations_and_feeders_and_neighbours_the_cable():
    nodes = tree("c", "stub", "b", "d", "lv", "lv2", grid=village(), strategy="equal_soc")
    assert {name: node.parent for name, node in nodes.items()} == {
        "grid": "outside",
        **dict.fromkeys(["station 1", "station 7"], "grid"),
        **dict.fromkeys(["feeder 2", "feeder 6", "h4"], "station 1"),
        **dict.fromkeys(["lc h0", "lc h1", "lc h2"], "feeder 2"),
        **{f"h{n}": f"lc h{n}" for n in range(3)},
        "h3": "feeder 6",
        "h5": "station 7",
    }
    assert [set(nodes[f"lc h{n}"].neighbors) for n in range(3)] == [
        {"lc h2"},
        {"lc h2"},
        {"lc h0", "lc h1"},
    ]
    assert nodes["lc h0"].strategy == "equal_soc"


def test_without_a_grid_and_neighbours_one_controller_has_all_homes():
    nodes = tree(None, None, use_neighbors=False)
    assert [node.parent for node in nodes.values()] == ["outside", "neighborhood", "neighborhood"]
