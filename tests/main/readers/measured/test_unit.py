import pytest

from tests.files import HOURS, assert_reads, read, refused, rows

HALF_HOURS = ["2025-01-15 00:00", "2025-01-15 00:30", "2025-01-15 01:00"]


@pytest.mark.parametrize(
    ("name", "kw"),
    [
        ("load_kw", 1),
        ("Power [W]", 1e-3),
        ("P_MW", 1e3),
        ("Verbrauch in kWh", 2),
        ("Energy (Wh)", 2e-3),
        ("Plant 5 kWp (KWH)", 2),
        ("Use (K Wh)", 2),
        ("Use in kW h", 2),
        ("Use k W", 1),
        ("Use [kW·h]", 2),
        ("Usage(Real energy in kilowatt-hours)", 2),
        ("watt_hours", 2e-3),
    ],
)
def test_the_header_gives_the_unit(name, kw):
    assert_reads(rows("{},1", HALF_HOURS, header=f"time,{name}"), [kw] * 3, step="30min")


def test_a_column_gives_each_rows_unit():
    assert_reads(rows("{},{}", HOURS, ["1,kWh", "2000,Wh", "3,kWh"], header="time,value,unit"))


@pytest.mark.parametrize(
    "cells",
    [
        ("748 W", "1.25 kW", "0"),
        ("0,748kW", "1,25kW", "0"),
        ("748 Wh", "1.25\u00a0kWh", "0 Wh"),
        ("748000 mW", "0.00125 MW", "0 W"),
    ],
)
def test_each_cell_may_have_its_own_unit(cells):
    assert_reads(rows("{};{}", HOURS, cells, header="time;Use (kW)"), [0.748, 1.25, 0])


def test_the_key_goes_before_the_cells_unit_with_a_warning():
    assert_reads(rows("{},{} W", HOURS, "123"), unit="kW", warns="states W, but")


@pytest.mark.parametrize(
    ("cells", "part"),
    [
        (("1 kW", "2 kWh", "3 kW"), 'meter.csv:2: "2 kWh" follows values in kW'),
        (("1 kW", "2", "3 W"), 'meter.csv:2: "2" has no unit'),
        (("1 kW", "2 kVA", "3 kW"), 'meter.csv:2: "2 kVA" is not a number'),
    ],
)
def test_a_cell_whose_unit_is_in_doubt_is_refused(cells, part):
    assert part in refused(rows("{},{}", HOURS, cells))


def test_a_meters_number_is_no_column_of_values():
    assert_reads(rows("{},10306268587,{},Import (kW)", HOURS, "123", header="time,id,value,type"))


@pytest.mark.parametrize("name", ["Price [€/MWh]", "ct/kWh", "price_eur_per_mwh"])
def test_a_price_stays_in_its_unit(name):
    reading = read(rows("{},{}", HALF_HOURS, [80, -5, 0], header=f"time,{name}"))
    assert (reading.unit.kind, list(reading.series.values)) == ("price", [80, -5, 0])


def test_the_key_goes_before_the_header_with_a_warning():
    assert_reads(rows("{},{}", HOURS, "123", header="time,W"), unit="kW", warns="states W, but")


@pytest.mark.parametrize(
    ("header", "part"),
    [
        ("time,load", 'has no unit for the column "load". Add unit: W, kW'),
        ("time,Light (W/m2)", "has no unit"),
        ("time,kvarh", "has no unit"),
        ("Unit: Wh|time,load", "The lines above the table mention Wh."),
        ("time,kW or kWh", "could mean kW or kWh"),
    ],
)
def test_a_unit_is_not_guessed(header, part):
    assert part in refused(rows("{},1", HOURS, header=header))
