"""A lane whose limits a few homes can break."""

from tests.builders import feeder, home, scenario


def lane(*homes, buses=4, **grid):
    """One home for each bus by default, with PV that lifts the far end above 1.1 pu."""
    names = ["lv", *(f"bus {number + 1}" for number in range(buses))]
    cable = {"length_km": 0.15, "std_type": "NAYY 4x50 SE"}
    elements = feeder(
        bus=[{"name": "mv", "vn_kv": 20}, *({"name": name, "vn_kv": 0.4} for name in names)],
        line=[{"from_bus": names[n], "to_bus": names[n + 1], **cable} for n in range(buses)],
        load=[{"bus": name} for name in names[1:]],
    )
    homes = homes or [house(count=buses)]
    return scenario(*homes, step="2h", grid=elements | grid, control={"strategy": "none"})


def house(**keys):
    pv = {"profile": "bell", "peak_kw": {"between": [20, 36]}}
    return home(load={"constant_kw": 1}, pv=pv) | keys
