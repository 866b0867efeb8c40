"""A run's customers, buses, lines and transformers as tables: the worst, and all that break."""

from collections.abc import Iterator, Mapping, Sequence, Sized
from typing import NamedTuple

import numpy as np

from flexcell.report.answer import Answer, Cell
from flexcell.report.assets import Assets, Row, assets_of, devices_of, records
from flexcell.report.limits import amperes, breaches, hours_text, phase_text
from flexcell.report.words import some_of
from flexcell.results.stored import StoredRun

MOST_ROWS = 300
_WORST = 4
_SIDES = {"min": "Lowest", "max": "Highest"}
_PHASES = {"a": "Phase a", "b": "Phase b", "c": "Phase c", "n": "Neutral"}


class Listing(NamedTuple):
    title: str
    note: str
    table: Answer
    is_folded: bool = False


def listings(run: StoredRun) -> list[Listing]:
    assets = assets_of(run)
    assert assets
    found = (*_of_customers(run, assets), *_of_buses(run, assets), *_of_links(run, assets))
    return [listing for listing in found if listing.table.rows]


def in_short(run: StoredRun) -> Iterator[str]:
    """Their first rows, as lines for the terminal."""
    if not (assets := assets_of(run)):
        return
    for breach in breaches(run):
        if breach.customers:
            yield f"Affected by the {breach.noun}: {some_of(breach.customers, _WORST)}."
    for end, title in _SIDES.items():
        for home in _worst_homes(assets, end)[:1]:
            at = f"{home['home']} at {assets.bus_rows[home['bus']]['label']}"
            yield f"{title} voltage: {_home_voltage(assets, home, end)}, for {at}."
    for kind in ("trafo", "line"):
        for link in _most_loaded(assets, kind)[:1]:
            phases = [
                p for p in _PHASES if link[f"current_{p}_max_a"] > link["current_max_a"] - 1e-6
            ]
            words = [amperes(link["current_max_a"]), "of", amperes(link["rated_a"])]
            words += [phase_text({"phase": phase}) for phase in phases[:1]]
            current = f", or {' '.join(words)}" * (link["rated_a"] > 0)
            yield f"Most loaded: {link['label']}, at {link['loading_max_pct']:.1f} %{current}."


def hours_beyond(run: StoredRun) -> dict[tuple[str, int], dict[str, float]]:
    """For each element that breaks a limit, its hours by that limit's key."""
    found: dict[tuple[str, int], dict[str, float]] = {}
    for row in [] if run.violations is None else records(run.violations):
        found.setdefault((row["element"], row["index"]), {})[row["limit"]] = row["hours"]
    return found


def causes_by_home(run: StoredRun) -> dict[str, list[str]]:
    """What each affected home is affected by. Those beyond a voltage limit are first."""
    causes: dict[str, list[str]] = {}
    for breach in sorted(breaches(run), key=lambda breach: not breach.limit.startswith("vm_")):
        for name in breach.customers or ():
            causes.setdefault(name, []).append(breach.noun)
    return causes


def _of_customers(run: StoredRun, assets: Assets) -> Iterator[Listing]:
    causes = causes_by_home(run)

    def table(homes: Sequence[Row]) -> Answer:
        rows = {}
        for home in homes[:MOST_ROWS]:
            cells = {"At": Cell(assets.bus_rows[home["bus"]]["label"])}
            for end, side in (("min", "low"), ("max", "high")):
                if f"voltage_{end}_v" in home:
                    cells[_SIDES[end]] = _home_voltage(assets, home, end)
                if hours := home.get(f"too_{side}_h"):
                    cells[f"Too {side}"] = Cell(hours_text(hours))
            for title, words in (
                ("Has", devices_of(home)),
                ("Affected by", causes.get(home["home"])),
            ):
                cells |= {title: Cell(", ".join(words))} if words else {}
            rows[home["home"]] = cells
        return Answer.of(
            rows, ["At", *_SIDES.values(), "Too low", "Too high", "Has", "Affected by"]
        )

    note = "Those with the lowest and the highest voltage, from their own phases to the neutral."
    worst = [home for end in _SIDES for home in _worst_homes(assets, end)]
    yield Listing("The worst customers", note, table(worst))
    by_name = {home["home"]: home for homes in assets.homes_at.values() for home in homes}
    title = f"All affected customers ({len(causes):,})"
    yield Listing(title, _cut(causes), table([by_name[name] for name in causes]), is_folded=True)


def _worst_homes(assets: Assets, end: str) -> list[Row]:
    """Homes on several voltage levels are ranked against their own limits."""
    homes = assets.customers
    if (column := f"voltage_{end}_v") not in homes:
        return []
    buses = assets.buses.loc[homes.bus]
    bound_v = (buses.rated_v * buses["low_pu" if end == "min" else "high_pu"]).to_numpy()
    shares = homes[column].to_numpy() / bound_v * (1 if end == "min" else -1)
    order = np.argsort(shares, kind="stable")[:_WORST]
    return records(homes.iloc[order].dropna(subset=column))


def _home_voltage(assets: Assets, home: Row, end: str) -> Cell:
    bus, volts = assets.bus_rows[home["bus"]], home[f"voltage_{end}_v"]
    if np.isnan(volts):
        return Cell("")
    phases = [p for p in assets.phases(bus) if abs(bus[f"voltage_{p}_{end}_v"] - volts) < 1e-9]
    phase = min(phases, key=lambda p: p not in home["phase"], default=None)
    return Cell(assets.voltage(bus, volts / bus["rated_v"]), note=phase_text({"phase": phase}))


def _of_buses(run: StoredRun, assets: Assets) -> Iterator[Listing]:
    broken = {index: own for (kind, index), own in hours_beyond(run).items() if kind == "bus"}
    rows, titles = {}, {"min": "Too low", "max": "Too high", "rise": "Risen too much"}
    for index in list(broken)[:MOST_ROWS]:
        bus, cells = assets.bus_rows[index], {}
        for phase in assets.phases(bus):
            ends = (bus[f"voltage_{phase}_{end}_v"] / bus["rated_v"] for end in _SIDES)
            cells[_PHASES[phase]] = Cell(assets.voltage(bus, *ends))
        if not assets.is_by_phase:
            cells["Voltage"] = Cell(assets.voltage(bus, bus["vm_min_pu"], bus["vm_max_pu"]))
        if np.isfinite(bus["rise_max_pct"]):
            cells["Rise"] = Cell(f"{bus['rise_max_pct']:.2f} %")
        cells |= {
            titles[key.split("_")[1]]: Cell(hours_text(h)) for key, h in broken[index].items()
        }
        rows[bus["label"]] = cells | {"Customers": Cell(f"{len(assets.homes_at.get(index, ())):,}")}
    table = Answer.of(rows, ["Voltage", *_PHASES.values(), "Rise", *titles.values(), "Customers"])
    yield Listing(
        f"All buses beyond a limit ({len(broken):,})", _cut(broken), table, is_folded=True
    )


def _of_links(run: StoredRun, assets: Assets) -> Iterator[Listing]:
    hours = hours_beyond(run)
    loaded = {kind: _most_loaded(assets, kind) for kind in ("trafo", "line", "switch")}
    unchecked = [link for link in assets.link_rows if link["is_unchecked"]]
    unchecked.sort(key=lambda link: -np.nan_to_num(link["current_max_a"]))
    note = "Each with its highest loading, and each current at its own highest."
    note += " Of the unchecked ones, those with the highest currents." * bool(unchecked)
    worst = [link for links in (*loaded.values(), unchecked) for link in links[:_WORST]]
    yield Listing("The most loaded assets", note, _link_table(assets, worst, hours))
    broken = [k for links in loaded.values() for k in links if (k["element"], k["index"]) in hours]
    if any(link not in worst for link in broken):
        title, table = (
            f"All overloaded assets ({len(broken):,})",
            _link_table(assets, broken, hours),
        )
        yield Listing(title, _cut(broken), table, is_folded=True)


def _most_loaded(assets: Assets, kind: str) -> list[Row]:
    """A three-winding transformer has two rows, and counts once."""
    rows = {k["label"]: k for k in assets.link_rows if k["element"].startswith(kind)}
    loaded = [link for link in rows.values() if link["loading_max_pct"] >= 0]
    return sorted(loaded, key=lambda link: -link["loading_max_pct"])


def _link_table(
    assets: Assets, links: Sequence[Row], hours: Mapping[tuple[str, int], Mapping[str, float]]
) -> Answer:
    rows = {}
    for link in links[:MOST_ROWS]:
        pct = link["loading_max_pct"]
        cells = {"Loading": Cell("unchecked" if link["is_unchecked"] else f"{pct:.1f} %")}
        columns = {_PHASES[p]: f"current_{p}_max_a" for p in [*assets.phases(link), "n"]}
        columns |= {"Rating": "rated_a"} | (
            {} if assets.is_by_phase else {"Current": "current_max_a"}
        )
        cells |= {
            title: Cell(amperes(link[key])) for title, key in columns.items() if link[key] >= 0
        }
        if own := hours.get((link["element"], link["index"])):
            cells["Overloaded"] = Cell(hours_text(own["loading_pct"]))
        if isinstance(link["type"], str):
            cells["Type"] = Cell(link["type"])
        if link["customers"] >= 0:
            cells["Customers"] = Cell(f"{link['customers']:,}")
        rows[link["label"]] = cells
    titles = ["Loading", "Current", *_PHASES.values(), "Rating", "Overloaded", "Customers", "Type"]
    return Answer.of(rows, titles)


def _cut(rows: Sized) -> str:
    return f"These are the first {MOST_ROWS}. The GeoJSON has all." * (len(rows) > MOST_ROWS)
