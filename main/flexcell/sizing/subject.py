"""What is sized: a scenario with a tariff and a battery, which can be read with other PV."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from flexcell.errors import InputError
from flexcell.inputs import Inputs, Rates, ReadOnce, read_inputs
from flexcell.inputs.battery_ratings import resized_batteries
from flexcell.scenario import Document, Scenario, load_scenario, to_data
from flexcell.scenario.schema import SYSTEMS
from flexcell.scenario.tariff import Tariff
from flexcell.sizing.additions import Additions
from flexcell.sizing.assets import Sized
from flexcell.sizing.fleet import only_at
from flexcell.sizing.planned import Planes, with_pv_size
from flexcell.sizing.tariffs import Tariffs, data_of
from flexcell.sizing.wording import with_options
from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.ess.losses import CURVES

if TYPE_CHECKING:
    from flexcell.sizing.year import Year

_SIZED = ("capacity_kwh", "charge_kw", "discharge_kw", "initial_kwh", "target_kwh", "reserve_kwh")


@dataclass
class Subject:
    scenario: Scenario
    document: Document
    inputs: Inputs
    given: Additions
    named: Tariffs
    kept: ReadOnce
    """What `inputs` were read with."""
    pv_kwp: float = 0.0
    """The planned PV that the document has."""
    planes: Planes = field(default_factory=dict)
    facts: list[str] = field(default_factory=list)
    """What was taken from the file, and what was assumed."""
    alerts: list[str] = field(default_factory=list)
    warned: list[str] = field(default_factory=list)
    """The warnings about data that the document no longer names."""
    export: Path | None = None
    """The meter export that it was made from."""
    knows_load: bool = True
    """It does not where a meter has seen only the import and the export."""
    year: Year | None = None
    refusal: str = ""
    """Why the data is too little for a recommendation."""
    sized: Sized | None = None

    def __post_init__(self) -> None:
        assert self.scenario.tariff
        self.currency = self.scenario.tariff.currency
        self.tariffs: dict[str, Tariff]
        self.today, self.tariffs = self.named.beside(self.scenario.tariff)
        self.listed = list(self.named.by_name or self.tariffs)
        """The names of the tariffs that get rows."""
        self._read = {(self.pv_kwp, self.today): self._with_ratings(self.inputs)}

    @property
    def is_sized(self) -> Bools:
        """For each home, whether its battery takes the sizes."""
        homes = self.inputs.homes
        is_named = np.isin(homes.names, self.sized.names) if self.sized else True
        return np.asarray(is_named & (homes.battery["capacity_kwh"] > 0))

    @property
    def is_shared(self) -> bool:
        """Whether all that is sized are a community's assets."""
        members = self.inputs.other_systems.get("community")
        if not (members and self.sized):
            return False
        return {*self.sized.names} <= {members.names[n] for n in members.shared_batteries}

    @property
    def needs_grid(self) -> bool:
        grid = self.scenario.grid
        return bool(self.scenario.simulators or (grid and any(own for _, own in grid.measures)))

    @property
    def has_only_homes(self) -> bool:
        """Whether all that is billed is each home's own meter."""
        systems = (getattr(self.scenario, system.key) for system in SYSTEMS)
        return not (self.scenario.simulators or any(systems))

    @property
    def is_joined(self) -> bool:
        """Whether the homes affect each other, so that copies of them cannot run side by side."""
        is_per_home = self.scenario.control.declared.is_per_home
        return self.needs_grid or not (self.has_only_homes and is_per_home)

    @property
    def minds_prices(self) -> bool:
        """Whether each tariff needs runs of its own."""
        control = self.scenario.control
        return control.declared.minds_prices or control.is_own or not self.has_only_homes

    def document_of(self, pv_kwp: float, tariff: str) -> Document:
        document = self.document
        if pv_kwp != self.pv_kwp:
            document = with_pv_size(document, self.planes, pv_kwp)
        if tariff != self.today:
            document = document.fixed({"tariff": data_of(self.tariffs[tariff])})
        return document

    def read(self, pv_kwp: float, tariff: str) -> Inputs:
        if (pv_kwp, tariff) not in self._read:
            try:
                document = self.document_of(pv_kwp, tariff)
                inputs = read_inputs(*load_scenario(document), kept=self.kept)
            except InputError as error:
                if tariff == self.today:
                    raise
                raise InputError(*self.named.located(tariff, error.lines)) from None
            self._read[pv_kwp, tariff] = self._with_ratings(inputs)
        return self._read[pv_kwp, tariff]

    def rates(self, tariff: str) -> Rates:
        rates = self.read(self.pv_kwp, tariff).rates
        assert rates
        return rates

    def warnings(self) -> list[str]:
        """Those of the scenario under each tariff."""
        texts = [text for name in self.tariffs for text in self.read(self.pv_kwp, name).warnings]
        path = self.export
        return [with_options(text, path) if path else text for text in (*self.warned, *texts)]

    def roofs(self) -> list[tuple[float, int]]:
        """Each share of a PV size that some homes get, with their number."""
        if not (self.planes and self.pv_kwp):
            return []
        added_kwp = self.inputs.homes.pv_kwp - self.read(0.0, self.today).homes.pv_kwp
        shares = np.nan_to_num(added_kwp / self.pv_kwp, nan=1.0).round(9)
        return list(Counter(shares[shares > 0].tolist()).items())

    def battery_of(self, battery_kwh: float) -> dict[str, Floats]:
        """The homes' ratings at this size."""
        battery = self.read(self.pv_kwp, self.today).homes.battery
        return only_at(self.is_sized, resized_batteries(battery, battery_kwh, 1.0), battery)

    def battery_keys(self, battery_kwh: float) -> dict[str, Any]:
        """The first home's battery at this size, as a scenario holds it."""
        sized = {key: float(values[0]) for key, values in self.battery_of(battery_kwh).items()}
        keys: dict[str, Any] = to_data(self.scenario)["homes"][0]["battery"] | {"power_kw": None}
        for way, curve in CURVES.items():
            if isinstance(keys.get("losses"), dict) and f"{way}_w" in keys["losses"]:
                keys["losses"][f"{way}_w"] = [sized[key] for key in curve]
        return keys | {key: sized[key] for key in _SIZED if key in sized}

    def _with_ratings(self, inputs: Inputs) -> Inputs:
        """The options' reserve and power. The converter's losses grow with its power."""
        battery, ratio = dict(inputs.homes.battery), self.given.kw_per_kwh
        if self.given.reserve_kwh is not None:
            battery["reserve_kwh"] = np.where(battery["capacity_kwh"], self.given.reserve_kwh, 0.0)
        for way, curve in CURVES.items() if ratio else ():
            had_kw, power_kw = battery[f"{way}_kw"], battery["capacity_kwh"] * (ratio or 0)
            factor = power_kw / np.where(had_kw > 0, had_kw, np.inf)
            battery |= {key: battery[key] * factor for key in curve[:2] if key in battery}
            battery[f"{way}_kw"] = power_kw
        battery = only_at(self.is_sized, battery, inputs.homes.battery) if self.sized else battery
        return replace(inputs, homes=replace(inputs.homes, battery=battery))
