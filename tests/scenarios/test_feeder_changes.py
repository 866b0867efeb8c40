"""A changed OpenDSS model gives what OpenDSS gives for an edited script."""

import json

import numpy as np
import pytest
import yaml

import flexcell
from flexcell_sims.grid.model import GridModel
from tests.builders import inputs_of, refusal
from tests.opendss import FOUR_WIRES, STATION, daily_steps, opendss_volts, read, written

STREET = (
    STATION.replace("kvs=[11 0.4]", "kvs=[11 0.433]")
    + """\
New LineCode.Drop nphases=1 r1=1.2 x1=0.1 r0=1.2 x0=0.1 units=km
New Line.Second bus1=Pole bus2=End r1=0.1 x1=0.02 r0=0.3 x0=0.05 length=1
New Line.Tie bus1=Busbar bus2=End linecode=Main length=400 units=m enabled=no
New Line.Service bus1=End.1 bus2=Yard.1 linecode=Drop length=30 units=m
New Line.Shed bus1=Yard.1 bus2=Shed.1 linecode=Drop length=10 units=m
New Load.A phases=1 bus1=Yard.1 kv=0.25 kw=6
New Load.B phases=1 bus1=Shed.1 kv=0.25 kw=3
New Load.C phases=1 bus1=Pole.2 kv=0.25 kw=9
New Load.D phases=1 bus1=Pole.2 kv=0.25 kw=2
New Generator.Roof phases=1 bus1=Pole.2 kv=0.25 kw=4 pf=1
Set VoltageBases=[11 0.4]
"""
)
CABLE = {"std_type": "NAYY 4x150 SE"}
R, X, NF = 0.208, 0.08, 261
FOLDED = f"r1={R} x1={X} r0={4 * R} x0={4 * X} c1={NF} c0={NF} units=km"
LARGE = {"std_type": "0.63 MVA 10/0.4 kV"}
LARGE_DSS = (
    "Edit Transformer.Station kvas=[630 630] %loadloss=1.0794 "
    f"xhl={(16 - 1.0794**2) ** 0.5} %noloadloss=0.1873"
)


def wires(count):
    """The cable's phases and its neutral."""

    def diagonal(*values):
        return " | ".join("0 " * row + str(value) for row, value in enumerate(values))

    return (
        f"New LineCode.Own{count} nphases={count} units=km rmatrix=[{diagonal(*[R] * count)}] "
        f"xmatrix=[{diagonal(*[X] * count)}] cmatrix=[{diagonal(*[NF] * (count - 1), 0)}]"
    )


def study(text, *changes, **grid):
    return {
        "start": "2025-01-06 00:00",
        "step": "1h",
        "duration": "1h",
        "grid": {"file": str(written(text)), "changes": list(changes)} | grid,
        "homes": [{"name": "h", "from_grid": "all"}],
    }


CASES = {
    "standard cables": (
        STREET,
        [
            {"line": "first", "parallel": 3},
            {"line": "first", "parallel": 2, **CABLE},
            {"line": "Second", "length_km": 0.15, "std_type": "main"},
            {"line_type": "drop", **CABLE},
            {"line": "Shed", "length_km": 0.05},
        ],
        f"""Edit Line.First {FOLDED} length=0.2
New Line.Beside bus1=Busbar bus2=Pole {FOLDED} length=0.2
Edit Line.Second linecode=Main length=0.15 units=km
New LineCode.One nphases=1 rmatrix=[{2 * R}] xmatrix=[{2 * X}] cmatrix=[{NF}] units=km
Edit Line.Service linecode=One length=30 units=m
Edit Line.Shed linecode=One length=50 units=m""",
    ),
    "a split, a tie and taps": (
        STREET,
        [
            {"line": 1, "in_service": False},
            {"line": "Tie", "in_service": True},
            {"from_bus": "busbar", "to_bus": "end", "length_km": 0.3, **CABLE},
            {"trafo": 0, "tap_pos": 2},
            {"trafo": "station", "tap_pos": -1, **LARGE},
        ],
        f"""Disable Line.Second
Enable Line.Tie
New Line.New bus1=Busbar bus2=End {FOLDED} length=0.3
{LARGE_DSS} wdg=1 tap=0.975""",
    ),
    "phases": (
        STREET,
        [
            {"customer": "b", "phase": "c"},
            {"customer": "C", "phase": "a"},
            {"trafo": 0, "sn_mva": 0.2, "parallel": 2},
        ],
        """Edit Line.Service bus1=End.3
Edit Load.C bus1=Pole.1
Edit Generator.Roof bus1=Pole.1
Edit Transformer.Station kvas=[400 400]""",
    ),
    "four wires": (
        FOUR_WIRES + "Edit Transformer.Station wdg=2 rneut=5 xneut=0\n",
        [
            {"line": "Main1", **CABLE},
            {"line": "ServiceB", **CABLE},
            {"customer": "B", "phase": "a"},
            {"trafo": 0, **LARGE},
            {"from_bus": "Busbar", "to_bus": "Pole2", "length_km": 0.4, "std_type": "Main"},
        ],
        f"""{wires(4)}
{wires(2)}
Edit Line.Main1 linecode=Own4 length=150 units=m
Edit Line.ServiceB linecode=Own2 length=25 units=m bus1=Pole2.1.4
New Line.New bus1=Busbar.1.2.3.4 bus2=Pole2.1.2.3.4 linecode=Main length=0.4 units=km
{LARGE_DSS}""",
    ),
}


@pytest.mark.parametrize(("text", "changes", "edits"), CASES.values(), ids=CASES)
def test_a_changed_model_has_the_voltages_and_the_power_of_an_edited_script(text, changes, edits):
    tables = flexcell.Simulation(study(text, *changes)).run().tables()
    edited = written(f"{text}{edits}\n", "Edited.dss")
    theirs = opendss_volts(edited, 1)
    assert len(tables["customers"]) == len(theirs)
    for home in tables["customers"].itertuples():
        volts = theirs[home.home.removeprefix("h-").lower()]
        ours_v = home.voltage_min_v, home.voltage_max_v
        assert ours_v == pytest.approx((volts.min(), volts.max()), abs=2e-4)
    drawn_kw = -next(daily_steps(edited, 1, 3600)).TotalPower[0]
    assert tables["grid"].p_kw[0] == pytest.approx(drawn_kw, abs=1e-3)


def test_ratings_follow_and_what_is_assumed_or_moved_along_is_said():
    changes = [{"line": 0, "parallel": 2, **CABLE}, {"line_type": "Drop", "max_i_ka": 0.08}]
    changes += [{"trafo": 0, **LARGE}, {"customer": "A", "phase": "b"}]
    changes += [{"line": "Shed", "in_service": False}]
    inputs = inputs_of(study(STREET, *changes))
    expected_a = [540, np.nan, 270, 80, 80, 630 / 0.433 / 3**0.5]
    np.testing.assert_allclose(inputs.network.layout.rated_a, expected_a)
    for part in (
        "R0 and X0 are 4 times its R and X (1)",
        "keeps the old transformer's 11/0.433 kV",
        "grid.changes.3 moves the line from phase a to b, and so these customers too: B.",
        "grid.changes.4 leaves 1 of the 5 customers without supply: B.",
        "{line: Second, max_i_ka: ...}",
    ):
        assert any(part in warning for warning in inputs.warnings), part


def test_a_model_s_changed_copy_counts_parallel_lines_in_all():
    def drop_pu(model):
        return np.diff(model.solve_plainly(np.array([3.0]), np.zeros(1)).vm_pu[1:3]).item()

    model = GridModel.of(1, feeder=read(written(STREET)).net.text(), buses=2)
    doubled = model.changed({("line", "parallel"): {0: 3}}).changed({("line", "parallel"): {0: 2}})
    assert drop_pu(doubled) == pytest.approx(drop_pu(model) / 2, rel=0.01)


@pytest.mark.parametrize(
    ("change", "part"),
    [
        ({"line": "Second", **CABLE}, 'the length of "Second" is not known. Add length_km.'),
        ({"line": "First", "std_type": "Drop"}, 'are 1 and 0, and "First" needs 3 and 0'),
        ({"trafo": 0, "std_type": "0.4 MVA 20/0.4 kV"}, 'Use one of "0.25 MVA 10/0.4 kV"'),
        ({"trafo": 0, "in_service": False}, "leaves the grid with no supply for 5 of its 5"),
    ],
)
def test_a_change_that_the_model_cannot_take_is_refused(change, part):
    text = refusal(study(STREET, change))
    assert "grid.changes.0" in text
    assert part in text


def test_a_misspelt_bus_is_named_where_the_supply_ends():
    text = refusal(study(STREET.replace("bus2=Pole ", "bus2=Poles ")))
    assert 'line First has the bus "Poles", which may mean "Pole"' in text
    assert "The supply ends at the open line Tie" in text


def test_inspect_gives_opendss_s_voltages_and_a_scenario_that_runs(cli):
    theirs = opendss_volts(master := written(STREET), 1)
    found = json.loads(cli("inspect", master, "--json").stdout)
    assert (found["n_line"], found["n_line_unchecked"], found["n_load"]) == (5, 3, 4)
    assert found["voltage_a_min_v"] == pytest.approx(theirs["b"].item())
    assert found["voltage_b_max_v"] == pytest.approx(theirs["c"].item())
    printed = cli("inspect", master).stdout
    assert "1 of 250 kVA (11/0.433 kV)" in printed
    kpis = flexcell.Simulation(yaml.safe_load(printed.splitlines()[-1])).run().kpis
    assert kpis["voltage_min_v"] == pytest.approx(found["voltage_min_v"])
