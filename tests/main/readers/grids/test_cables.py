import json
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest

from flexcell.errors import KeyProblemError
from flexcell.readers.grids import is_grid, read_grid
from tests.builders import scenario
from tests.main.readers.grids.test_cable_dialects import as_workbook

HEAD = "from,to,length_m,type\n"
CABLES = HEAD + "mv,A,,400 kVA 10 kV\nA,B,120,NAYY 4x150\nB,007,35,NAYY 4x50\n"
CUSTOMERS = CABLES + "customer,node,phase\n"


def read(text, customers=None):
    second = customers and (Path("homes.csv"), customers.encode())
    return read_grid(Path("street.csv"), text.encode(), second)


def test_a_run_has_the_voltages_of_the_same_feeder_built_by_hand(run):
    Path("street.csv").write_text(
        "name,from,to,length,type,parallel,status,R (Ohm/km),X (Ohm/km)\n"
        "T,mv,A,,0.4 MVA 20/0.4 kV,,,,\n"
        "main,A,B,0.12 km,NAYY 4x150,2,closed,,\n"
        "spur,B,C,35 m,,,,0.9,0.09\n"
        "tie,C,A,80 m,NAYY 4x50,,open,,\n"
        "fuse,C,D,,switch,,,,\n\n"
        "customer,node,phase,kW,annual kWh,cos φ\nH1,D,L2,20,,0.8\nH2,B,,,87600,\n"
    )
    idle = {"name": "idle", "load": {"profile": "h0", "annual_kwh": 1e-6}}
    grid = {"file": "street.csv", "keep_loads": True, "three_phase": False}
    result = run(scenario(idle, grid=grid, duration="1h"))
    net = pp.create_empty_network()
    pp.create_buses(net, 4, [20, 0.4, 0.4, 0.4])
    pp.create_ext_grid(net, 0)
    pp.create_transformer(net, 0, 1, "0.4 MVA 20/0.4 kV")
    pp.create_line(net, 1, 2, 0.12, "NAYY 4x150 SE", parallel=2)
    pp.create_line_from_parameters(net, 2, 3, 0.035, 0.9, 0.09, 0, 1)
    pp.create_loads(net, [3, 2], [0.02, 0.01], [0.015, 0])
    pp.runpp(net, numba=False)
    assert list(result.buses.vm_pu) == pytest.approx(list(net.res_bus.vm_pu[[0, 1, 2, 3, 3]]))
    assert any("no rating" in warning for warning in result.warnings)


def test_customers_have_their_power_on_their_phases():
    found = read(CABLES, "name,node,phase,kw,pv_kwp,street\nH1,007,Y,3,5,x\nH2,b,RB,4,,\n")
    loads = found.net.asymmetric_load
    assert found.is_by_phase
    assert (list(loads.phase), set(loads.type)) == (["b", "ac"], {"wye"})
    assert (1000 * loads[["p_a_mw", "p_b_mw", "p_c_mw"]]).values.tolist() == [[0, 3, 0], [2, 0, 2]]
    respelled, pv, unused = found.warnings
    assert '"b" at homes.csv:3 as "B"' in respelled
    assert "the key pv" in pv
    assert 'not used: "street" of homes.csv' in unused


def test_own_types_coordinates_and_marked_supplies_may_stand_side_by_side():
    found = read(
        "from;to;length_km;type;type;r1;x1;r0;x0;Imax (A);node;x;y;source\n"
        "A;B;0,1;al 95;AL95;0,32;0,08;1,2;0,3;215;A;1,5;2;yes\n"
        "C;D;0,2;old;Old;1,9;0,1;;;;C;3;4;yes\n"
    )
    net = found.net
    assert not found.is_by_phase
    assert list(net.line.std_type) == ["AL95", "Old"]
    values = net.line[["r_ohm_per_km", "x0_ohm_per_km", "max_i_ka"]]
    np.testing.assert_equal(values.to_numpy(), [[0.32, 0.3, 0.215], [1.9, np.nan, np.nan]])
    assert list(net.bus.name[net.ext_grid.bus]) == ["A", "C"]
    assert json.loads(net.bus.geo[0])["coordinates"] == [1.5, 2]
    assert all("is read as ohm/km" in warning for warning in found.warnings)


def test_rows_may_say_their_kind_and_a_row_may_hold_the_units():
    net = read(
        "kind,name,from,to,length,type,phase\n,,,,[km],,\n"
        "source,,B,,,,\ncable,c1,A,B,0.05,NAYY 4x50,abc\nload,H1,A,,,,c\n"
    ).net
    assert (net.ext_grid.bus[0], net.line.length_km[0]) == (1, 0.05)
    assert net.asymmetric_load[["name", "bus", "phase"]].values.tolist() == [["H1", 0, "c"]]


def test_a_name_beside_a_node_is_the_customers_and_a_unit_may_be_stated_twice():
    net = read("from,to,length_m,type,name,node,phase\n,,m\n=A,B,50,NAYY 4x50,H1,=A,c\n").net
    assert (net.line.name[0], net.line.length_km[0]) == ("=A-B", 0.05)
    assert net.asymmetric_load[["name", "bus"]].values.tolist() == [["H1", 0]]


def test_what_is_assumed_is_said():
    found = read(
        "from,to,length,type\nk 1,C,20,NAYY 4x50\nA,K1,30,NAYY 4x50\n\nExported by the GIS\n"
    )
    assert list(found.net.bus.name) == ["k 1", "C", "A"]
    assert list(found.net.ext_grid.bus) == [2]
    parts = "is read as metres", "street.csv:5", '"K1" at street.csv:3', '"A" is taken as a stiff'
    assert [part in own for part, own in zip(parts, found.warnings, strict=True)] == [True] * 4


def test_each_transformer_is_fed_unless_a_cable_joins_it_to_another():
    apart = CABLES + "mv2,X,,0.25 MVA 10/0.4 kV\nX,Y,10,NAYY 4x50\n"
    assert list(read(apart).net.ext_grid.name) == ["mv", "mv2"]
    joined = read(apart + "mv2,mv,900,NA2XS2Y 1x95 6/10 kV\n")
    assert list(joined.net.ext_grid.name) == ["mv2"]
    assert 'taken to be at "mv2"' in joined.warnings[0]


@pytest.mark.parametrize(
    ("text", "part"),
    [
        (CABLES + "B,C,5,NAYY 4x15O", ':5: the type "NAYY 4x15O" is unknown. Did you mean'),
        (CABLES + "B,C,5,48-AL1/8-ST1A", "fits several standard types"),
        (CABLES + "B,C,0,NAYY 4x50", ':5: "0" under "length_m" is no length above 0'),
        (CABLES + "B,C,,NAYY 4x50", ":5: this cable has no length"),
        (CABLES + "B,C,5 kW,NAYY 4x50", "has the unknown unit"),
        (CABLES + "B,C,5 km,NAYY 4x50", "has another unit than its column"),
        (CABLES + "B,,5,NAYY 4x50", ':5: this cable has no node under "to"'),
        (CABLES + "B,A,120,NAYY 4x150", ':5: "B-A" is also at street.csv:3'),
        (CABLES + "B,b,5,NAYY 4x50", ':5: the node "b" is nearly "B"'),
        (CABLES + 'B,"C,5,NAYY 4x50\nC,D,5,NAYY 4x50\n', ":5: a quote is not closed"),
        (CABLES + "7,C,5,NAYY 4x50\ncustomer,node\nH,C", 'supply at "mv". Did you mean "007"?'),
        (CABLES.replace("mv,A", "A,mv"), "this low-voltage cable would have 10 kV"),
        (CABLES.replace(" 10 kV", ""), 'Write one of "0.4 MVA 20/0.4 kV", "0.4 MVA 10/0.4 kV"'),
        (CABLES.replace("_m", "_km"), "is 120 km, which is too long"),
        (HEAD + "A,B,5,NAYY 4x50\nC,D,5,NAYY 4x50", ':3: no cable joins "C"'),
        (HEAD + ",,km,\nA,B,5,NAYY 4x50", ':2: the unit "km" does not fit "length_m"'),
        (HEAD, "a header but no cable"),
        ("from,to,length,type\nA,B,0.035,NAYY 4x50", "would be shorter than a metre"),
        ("from,to,type,length\nA,B,NAYY 4x50,35,5", ":2: this row has 5 cells"),
        ("from;to;length;type\nA;B;1.250;NAYY 4x50", "could be read as 1250 or as 1.250"),
        ("from,to,length,r,x\nA,B,35,208,80", "is 208 ohm/km, where lines have"),
        ("from,upto,length,type\nA,B,35,NAYY 4x50", ':1: the header lacks "to"'),
        (CUSTOMERS + "H1,7,a", ':6: the customer "H1" is at the node "7", which no cable has'),
        (CUSTOMERS + "H1,B,a\nH1,A,b", ':7: the customer "H1" is also at street.csv:6'),
        (CUSTOMERS + "Max Miller,,a", "has no node"),
        (CUSTOMERS + "H1,B,1\nH2,B,3", "may be a phase, or a count of phases"),
        (CUSTOMERS + "H1,B,a\nH2,B,3", ':7: "3" under "phase" is written unlike'),
        (CUSTOMERS + "H1,B,unknown", "is no phase"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_fault_names_its_line(text, part):
    with pytest.raises(KeyProblemError, match=r"file fails at street\.csv") as caught:
        read(text)
    assert part in str(caught.value)


def test_a_fault_names_its_sheet_and_the_key_of_its_file():
    book = as_workbook([[["notes"]], [["customer", "node"], ["H1", 12]]])
    with pytest.raises(KeyProblemError) as caught:
        read_grid(Path("street.csv"), CABLES.encode(), (Path("homes.xlsx"), book))
    assert str(caught.value).startswith('customers fails at homes.xlsx:2: in sheet "Sheet1", the')


@pytest.mark.parametrize(
    "rows",
    [
        [["from", "to", "type", "kWh"], [1736899200, 1736900100, "import", 0.2]],
        [["Von", "Bis", "Länge", "Typ"], ["15.01.2025 00:00", "15.01.2025 00:15", 15, "Bezug"]],
        [["date", "start", "end", "length", "kW"], ["2025-01-15", "00:00", "00:15", 15, 2]],
    ],
)
def test_a_series_with_starts_and_ends_is_no_grid(rows):
    assert not is_grid(Path("meter.xlsx"), as_workbook([rows]))
    assert not is_grid(Path("meter.csv"), "\n".join(";".join(map(str, r)) for r in rows).encode())


@pytest.mark.parametrize(("kind", "table"), [("0.25 MVA 10/0.4 kV", "trafo"), ("fuse", "switch")])
def test_a_row_from_a_source_to_a_busbar_is_no_header(kind, table):
    net = read(f"{HEAD}Source,Busbar,,{kind}\nBusbar,K1,120,NAYY 4x150\n").net
    assert list(net.bus.name) == ["Source", "Busbar", "K1"]
    assert (len(net[table]), list(net.line.length_km)) == (1, [0.12])
