"""The feeder as the report lays it out, and its colours and figures at a step."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from flexcell.inputs import Clock, PlacedNetwork
from flexcell.report import colors
from flexcell.report.assets import HIGHEST_LOW_VOLTAGE_V, Assets
from flexcell.report.feeder import Drawing
from flexcell.report.limits import phase_text
from flexcell.report.verdict import unchecked_text
from flexcell.results.violations import Violations
from flexcell_sims.arrays import Floats
from flexcell_sims.grid import BY_PHASE, CURRENTS


class FeederMap:
    def __init__(self, network: PlacedNetwork, homes: list[str], clock: Clock) -> None:
        layout, tables = network.layout, Violations(network, homes, clock).tables()
        table, customers = (tables[name].to_pandas() for name in ("network", "customers"))
        self._assets = Assets(table, customers, network.limits.in_force, layout.declared_v)
        positions = {(own.kind, own.number): at for at, own in enumerate(layout.branches)}
        links = self._assets.link_rows
        self._of_links = [positions.get((link["element"], link["index"]), -1) for link in links]
        """Each link's position among the branches. An unrated switch has none."""

    def frame(self) -> dict[str, Any] | None:
        """What stays the same. Each element has the position `at` of its values in a step."""
        assets = self._assets
        if not assets.feeder.parent:
            return None
        drawing = Drawing(assets.feeder)
        buses = [
            {"name": bus["label"], "at": at, "phases": assets.phases(bus)}
            | {"place": drawing.places[index], "is_supply": bus["is_supply"]}
            | {"rated_v": bus["rated_v"] if bus["rated_v"] <= HIGHEST_LOW_VOLTAGE_V else None}
            for at, (index, bus) in enumerate(assets.bus_rows.items())
            if index in drawing.places
        ]
        links = [
            {"name": link["label"], "at": at, "row": row, "way": drawing.way(link)}
            | {"phases": assets.phases(link) + "n" * (link["element"] == "line")}
            | {
                "is_trafo": link["element"].startswith("trafo"),
                "is_unchecked": link["is_unchecked"],
            }
            | {"rated_a": plain(link["rated_a"], 1)}
            for row, (link, at) in enumerate(zip(assets.link_rows, self._of_links, strict=True))
            if drawing.has_link(link)
        ]
        legends = {"of_buses": colors.bus_legend(assets), "of_links": colors.link_legend(assets)}
        about = {"limits": dict(assets.limits), "is_tree": drawing.is_tree, "legends": legends}
        return {"buses": buses, "links": links, **about}

    def step(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """`vm_pu` has each bus's worst phase."""
        assets, found = self._assets, {}
        names = BY_PHASE[:3] if assets.is_by_phase else ["vm_pu"]
        phases_pu = np.array([values[f"bus_{name}"] for name in names], np.float64)
        vm_pu = colors.worst_pu(assets, np.fmin.reduce(phases_pu), np.fmax.reduce(phases_pu))
        loading_pct = np.asarray(values["branch_loading_pct"], np.float64)
        of_links = np.append(loading_pct, np.nan)[self._of_links]
        of_links[assets.links.is_unchecked.to_numpy()] = np.nan
        if assets.is_by_phase:
            found["phases_pu"] = plain(phases_pu, 4)
            found["currents_a"] = plain([values[f"branch_{name}"] for name in CURRENTS], 1)
        rise_pct = np.asarray(values.get("bus_rise_pct", np.nan), np.float64)
        return found | {
            "vm_pu": plain(vm_pu, 4),
            "loading_pct": plain(loading_pct, 1),
            "bus_classes": colors.bus_classes(assets, vm_pu, rise_pct).tolist(),
            "link_classes": colors.link_classes(assets, of_links).tolist(),
            "state": self._state(phases_pu, of_links),
        }

    def _state(self, phases_pu: Floats, loading_pct: Floats) -> str:
        """The voltages that are nearest to their own limits, or furthest beyond them."""
        assets, said = self._assets, []
        if np.isnan(phases_pu).all():
            return "the power flow has no solution"
        buses = assets.buses
        low, middle, high = buses[["low_pu", "middle_pu", "high_pu"]].to_numpy().T
        shown = np.where(buses.rated_v <= HIGHEST_LOW_VOLTAGE_V, 1, np.nan)
        phases_pu = phases_pu * (shown if assets.is_in_volts else 1)
        for word, bound in (("from", low), ("to", high)):
            shares = (phases_pu - middle) / (bound - middle)
            phase, at = np.unravel_index(np.nanargmax(shares), shares.shape)
            bus = assets.bus_rows[buses.index[int(at)]]
            on = phase_text({"phase": "abc"[phase] if assets.is_by_phase else None})
            own_pu = phases_pu[phase, at]
            value = assets.voltage(bus, own_pu) if assets.is_in_volts else f"{own_pu:.3f} pu"
            said += [word, value, on, f"at {bus['label']}"]
        text = " ".join(filter(None, said))
        if not np.isnan(loading_pct).all():
            text += f", with loadings of up to {np.nanmax(loading_pct):.0f} %"
        if lines := int((assets.links.is_unchecked & (assets.links.element == "line")).sum()):
            text += f". {unchecked_text(lines)}"
        return text


def plain(values: Any, digits: int) -> Any:
    """JSON has no NaN."""
    rounded = np.asarray(values, np.float64).round(digits)
    return np.where(np.isfinite(rounded), rounded, np.array(None)).tolist()
