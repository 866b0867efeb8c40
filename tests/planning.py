"""Small feeders to plan, and pandapower's and OpenDSS's flows for the homes of a run."""

import json

import numpy as np
import pandapower as pp

import flexcell
from benchmarks.fixed_rules import keys_of, run
from flexcell_sims.grid.network import from_elements
from tests.builders import feeder
from tests.opendss import daily_steps

SUMMER_DAY = {"start": "2025-06-02 00:00", "duration": "1d"}
DEFAULT_LIMITS = {"vm_min_pu": 0.9, "vm_max_pu": 1.1, "loading_pct": 100}


def chain(lengths_km, std_type="NAYY 4x50 SE", trafo="0.4 MVA 20/0.4 kV", **limits):
    """A grid of cables in a row, with a load at the end of each."""
    names = ["lv", *(f"pole {number}" for number in range(len(lengths_km)))]
    elements = feeder(
        bus=[{"name": "mv", "vn_kv": 20}, *({"name": name, "vn_kv": 0.4} for name in names)],
        trafo=[{"hv_bus": "mv", "lv_bus": "lv", "std_type": trafo}],
        line=[
            {"from_bus": names[n], "to_bus": names[n + 1], "length_km": km, "std_type": std_type}
            for n, km in enumerate(lengths_km)
        ],
        load=[{"bus": name} for name in names[1:]],
    )
    return elements | {"limits": limits}


def summer_day(grid, *homes, **plan):
    """In four steps, of which the plan has the same day."""
    keys = {"step": "6h", "grid": grid, "homes": list(homes)}
    return SUMMER_DAY | keys | {"plan": {"periods": [SUMMER_DAY]} | plan}


def planned(scenario, **options):
    return flexcell.plan(scenario, **{"draws": 1, "workers": 1} | options)


def connected(scenario, **options):
    return flexcell.connect(scenario, workers=1, **options)


def changes_of(table, row=None):
    """All works of a table, or those of a row's strategy and draw up to its year."""
    return [
        json.loads(work["change"])
        for work in table.attrs["works"]
        if row is None
        or (
            (work["strategy"], work["draw"]) == (row.strategy, row.draw)
            and work["year"] <= row.year
        )
    ]


def broken_h(scenario, changes=(), settings=""):
    with run(scenario, keys_of(settings) | {"grid.changes": list(changes)}) as result:
        return result.kpis["violation_h"]


class Reference:
    """Another program's flow. `excess` is the largest share by which a limit is broken."""

    def __init__(self, scenario, settings=""):
        with run(scenario, keys_of(settings)) as result:
            self.names, self.buses = list(result.placement.home), list(result.placement.bus)
            self.net_kw, self.load_kw = (
                result.homes.pivot(index="time", columns="home", values=name)[self.names].to_numpy()
                for name in ("net_kw", "load_kw")
            )
        self.limits = DEFAULT_LIMITS | scenario["grid"].get("limits", {})

    def excess(self, step, home=0, added_kw=0):
        drawn_kw = self.net_kw[step].copy()
        drawn_kw[home] += added_kw
        return self.solve(drawn_kw, self.load_kw[step])

    def worst_excess(self, home=0, added_kw=0):
        return max(self.excess(step, home, added_kw) for step in range(len(self.net_kw)))

    def allowed_kw(self, step, home, asked_kw):
        """By bisection, to 0.03 %. Export is asked for below 0."""
        low, high = 0, asked_kw
        if self.excess(step, home, high) <= 0:
            return abs(high)
        assert self.excess(step) < 0
        while abs(high - low) > 3e-4 * abs(high):
            middle = (low + high) / 2
            low, high = (middle, high) if self.excess(step, home, middle) <= 0 else (low, middle)
        return abs(low)

    def headroom_kw(self, home, sign):
        """The step that is likely the hardest goes first, which saves the others' bisections."""
        least_kw = 256
        for step in np.argsort(-sign * self.net_kw.sum(axis=1)):
            least_kw = self.allowed_kw(step, home, sign * least_kw)
        assert least_kw < 256
        return least_kw


class Pandapower(Reference):
    """For homes without reactive power, on `net` or else on the scenario's `elements`."""

    def __init__(self, scenario, settings="", changes=(), net=None):
        super().__init__(scenario, settings)
        self.net = net = net or from_elements(scenario["grid"]["elements"])
        net.load["in_service"] = False
        self._loads = pp.create_loads(net, self.buses, 0.0)
        for change in changes:
            self._apply(change)

    def _apply(self, change):
        net, left = self.net, dict(change)
        if "from_bus" in left:
            pp.create_line(net, **left)
            return
        table = "line" if "line" in left else "trafo"
        index = left.pop(table)
        if "std_type" in left:
            pp.change_std_type(net, index, left.pop("std_type"), table)
        for column, value in left.items():
            assert column in ("parallel", "in_service")
            net[table].loc[index, column] = value

    def solve(self, drawn_kw, _):
        net, limits = self.net, self.limits
        net.load.loc[self._loads, "p_mw"] = drawn_kw / 1000
        try:
            pp.runpp(net, numba=False)
        except pp.LoadflowNotConverged:
            return np.inf
        assert net.res_bus.vm_pu[self.buses].notna().all()
        loading_pct = np.nanmax([*net.res_line.loading_percent, *net.res_trafo.loading_percent])
        return max(
            1 - net.res_bus.vm_pu.min() / limits["vm_min_pu"],
            net.res_bus.vm_pu.max() / limits["vm_max_pu"] - 1,
            loading_pct / limits["loading_pct"] - 1,
        )


class OpenDss(Reference):
    """For four wires with the neutral last, limits in volts, and one entry of homes from the grid.

    Its transformer is strong enough to be left unchecked.
    """

    def __init__(self, scenario, settings="", master=None):
        super().__init__(scenario, settings)
        self._circuit = next(daily_steps(master or scenario["grid"]["file"], 1, 3600, "snapshot"))
        self._kvar_per_kw = np.tan(np.arccos(scenario["homes"][0].get("power_factor", 1)))

    def solve(self, drawn_kw, load_kw):
        circuit, limits = self._circuit, self.limits
        for name, kw, kvar in zip(self.names, drawn_kw, self._kvar_per_kw * load_kw, strict=True):
            circuit.Loads.Name = name.split("-")[1]
            circuit.Loads.kW, circuit.Loads.kvar = kw, kvar
        circuit.Solution.Solve()
        if not circuit.Solution.Converged:
            circuit.Solution.SolveDirect()  # The next one starts from there.
            return np.inf
        excesses = []
        for line in circuit.Lines:
            ends = np.array(circuit.ActiveCktElement.Voltages).view(complex).reshape(2, -1)
            volts = abs(ends[:, :-1] - ends[:, -1:])
            amperes = abs(np.array(circuit.ActiveCktElement.Currents).view(complex))
            excesses += [
                1 - volts.min() / limits["voltage_min_v"],
                volts.max() / limits["voltage_max_v"] - 1,
                100 * amperes.max() / line.NormAmps / limits["loading_pct"] - 1,
            ]
        return max(excesses)
