"""Random feeders, written in random dialects and arrangements, and read back."""

import copy
import csv
import io
import json
import random
from pathlib import Path

import openpyxl
import pandapower as pp
import pytest

from flexcell.readers.grids import is_grid, read_grid

TYPES = {
    "NAYY 4x150 SE": ["NAYY 4x150 SE", "nayy 4\u00d7150 SE", "NAYY 4x150", "NAYY-J 4 x 150 mm²"],
    "NAYY 4x50 SE": ["NAYY 4x50 SE", "NAYY4X50"],
    "94-AL1/15-ST1A 0.4": ["94-AL1/15-ST1A 0.4"],
}
R_OHM_PER_KM = {"NAYY 4x150 SE": 0.208, "NAYY 4x50 SE": 0.642, "94-AL1/15-ST1A 0.4": 0.306}
HEADERS = [
    ["from", "to", "length_{}", "type", "customer", "node", "phase", "power_kw"],
    ["FROM_BUS", "TO_BUS", "LENGTH ({})", "STD_TYPE", "CUSTOMER_ID", "BUS", "PHASE", "P [kW]"],
    ["Von", "Nach", "Länge in {}", "Kabeltyp", "Kunde", "Knoten", "Phase", "Leistung (kW)"],
    ["StartNode", "EndNode", "Length\n[{}]", "Cable type", "House", "Node ID", "Phases", "kW"],
]
PHASES = [
    {"a": "a", "b": "B", "c": "c", "ab": "ab", "ac": "CA", "abc": "abc"},
    {"a": "L1", "b": "L2-N", "c": "l3", "ab": "L1+L2", "ac": "L1, L3", "abc": "L1L2L3"},
    {"a": "R", "b": "S", "c": "T", "ab": "RS", "ac": "R/T", "abc": ""},
    {"a": 1, "b": 2, "c": 3, "ab": 12, "ac": 13, "abc": 123},
]
NODES = [lambda n: n, lambda n: f"{n:03}", lambda n: f"Süd {n}", lambda n: f'K,{n};"a"']
ARRANGEMENTS = ["sheets", "below", "above", "mixed", "beside", "apart", "at_end", "files"]


def feeder(draw):
    name = draw.choice(NODES)
    cables = [
        [name(draw.randrange(1, n)), name(n), draw.randrange(20, 3000) / 10, draw.choice([*TYPES])]
        for n in range(2, draw.randrange(5, 12))
    ]
    phases = ["b", *draw.choices([*PHASES[0]], k=draw.randrange(12))]
    customers = [
        [f"H{n}", draw.choice(cables)[1], phase, draw.randrange(1, 90) / 10]
        for n, phase in enumerate(phases)
    ]
    return [[name(0), name(1), "", "0.4 MVA 10/0.4 kV"], *cables], customers


def tables(draw, arrangement, cables, customers):
    """The rows of each sheet or file."""
    unit, phases = draw.choice(["m", "km"]), draw.choice(PHASES)
    names = [name.format(unit) for name in draw.choice(HEADERS)]
    cables = [
        [a, b, m and round(m / {"m": 1, "km": 1000}[unit], 4), draw.choice(TYPES.get(own, [own]))]
        for a, b, m, own in cables
    ]
    draw.shuffle(cables)
    customers = [[name, node, phases[phase], kw] for name, node, phase, kw in customers]
    total = [[draw.choice(["Total", "Summe"]), "", 12.5, ""]] * draw.randrange(2)
    first, second, none = [names[:4], *cables, *total], [names[4:], *customers], [""] * 4
    gap = [[]] * draw.randrange(2) + [["Customers"]] * draw.randrange(2)
    if arrangement in ("sheets", "files"):
        return [first, second]
    if arrangement in ("below", "above"):
        return [first + gap + second if arrangement == "below" else second + gap + first]
    if arrangement == "mixed":
        rows = [names, *(row + none for row in cables), *(none + row for row in customers)]
    elif arrangement == "at_end":
        at = {row[1]: [own for own in customers if own[1] == row[1]] for row in cables}
        rows = [names, *(row + own for row in cables for own in at[row[1]] or [none])]
        rows = [row[:5] + row[6:] for row in rows] if draw.randrange(2) else rows
    else:
        height = max(len(first), len(second))
        pairs = zip(first + [none] * height, (second + [none] * height)[:height], strict=False)
        if arrangement == "apart":
            return [[[*left, "", *right] for left, right in pairs]]
        rows = [left + right for left, right in pairs]
    order = draw.sample(range(len(rows[0])), len(rows[0]))
    return [[[row[n] for n in order] for row in rows]]


def as_csv(draw, rows):
    separator, mark = draw.choice([",.", ";,", ";.", "\t,", "\t.", "|.", ",,"])
    text = io.StringIO()
    quoting, end = draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), draw.choice(["\n", "\r\n"])
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=end).writerows(
        [f"{cell:.4f}".replace(".", mark) if type(cell) is float else cell for cell in row]
        for row in rows
    )
    return text.getvalue().encode(draw.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def as_workbook(sheets):
    book, data = openpyxl.Workbook(write_only=True), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(data)
    return data.getvalue()


@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
def test_a_feeder_is_read_as_it_was_written(arrangement, monkeypatch):
    empty = pp.create_empty_network()  # A copy takes a tenth of the time.
    monkeypatch.setattr(pp, "create_empty_network", lambda: copy.deepcopy(empty))
    for seed in range(6):
        draw = random.Random(f"{arrangement} {seed}")
        cables, customers = feeder(draw)
        titles = [["Export of the GIS"], ["Date", "2025-01-15"], []] * draw.randrange(2)
        parts = [titles + rows for rows in tables(draw, arrangement, cables, customers)]
        files = [
            as_workbook(own) if own[1:] or not draw.randrange(3) else as_csv(draw, own[0])
            for own in ([parts] if arrangement == "sheets" else [[part] for part in parts])
        ]
        assert is_grid(Path("feeder"), files[0]), json.dumps(parts)
        second = (Path("customers"), files[1]) if files[1:] else None
        found = read_grid(Path("feeder"), files[0], second)
        net, node = found.net, found.net.bus.name
        assert sorted(
            (node[own.from_bus], node[own.to_bus], round(1000 * own.length_km, 6), own.r_ohm_per_km)
            for own in net.line.itertuples()
        ) == sorted((str(a), str(b), m, R_OHM_PER_KM[own]) for a, b, m, own in cables[1:])
        loads = net.asymmetric_load
        kws = (1000 * (loads.p_a_mw + loads.p_b_mw + loads.p_c_mw)).round(6)
        assert sorted(zip(loads.name, node[loads.bus], loads.phase, kws, strict=True)) == sorted(
            (name, str(at), phase, kw) for name, at, phase, kw in customers
        )
        assert list(node[net.ext_grid.bus]) == [str(cables[0][0])]
        assert [own for own in found.warnings if "counts of phases" not in own] == []
