"""The cables and transformers that a plan may use, each as it would stand in the feeder."""

from typing import Any, NamedTuple

from flexcell.errors import KeyProblemError
from flexcell.inputs.grid_changes.names import names_of
from flexcell.inputs.grid_changes.networks import Conductors, Tables
from flexcell.planning.conductors import as_feeder
from flexcell.scenario.plan import Cable, Plan, Transformer
from flexcell_sims.grid import feeder_changes
from flexcell_sims.grid.circuit import Circuit
from flexcell_sims.grid.feeder import Element, Feeder
from flexcell_sims.grid.std_types import ChangeError, fits

CABLES = (Cable(std_type="NAYY 4x150 SE", cost_per_km=100_000),)
TRANSFORMERS = tuple(Transformer(std_type=f"0.63 MVA {kv}/0.4 kV", cost=10_000) for kv in (10, 20))
"""From the dena distribution grid study of 2012, in EUR. The cable is laid in town."""

_SAME_LEVEL = 0.2


class Offer(NamedTuple):
    std_type: str
    price: float
    """Of a km of cable, or of a transformer."""


class Catalog:
    """Raises `KeyProblemError` for a type that is unknown, or fits nowhere."""

    def __init__(self, circuit: Circuit, feeder: Feeder, plan: Plan) -> None:
        self._circuit, self._feeder = circuit, feeder
        net = circuit.net()
        self._network = Conductors(net) if isinstance(net, Feeder) else Tables(net)
        self._indices = {table: list(names_of(net, table)) for table in ("line", "trafo")}
        self._elements = {table: feeder.of_kind(table) for table in self._indices}
        self._kinds: dict[tuple[str, str], Any] = {}
        self._changed: dict[tuple[str, str], list[Element]] = {}
        cables = [Offer(own.std_type, own.cost_per_km) for own in _given(plan.cables, CABLES)]
        trafos = [Offer(own.std_type, own.cost) for own in _given(plan.transformers, TRANSFORMERS)]
        self.offers = {
            "line": self._known("line", cables, "cables", is_given=plan.cables is not None),
            "trafo": self._known(
                "trafo", trafos, "transformers", is_given=plan.transformers is not None
            ),
        }

    def typed(self, table: str, row: int, std_type: str) -> Element | None:
        """The element in that row of its table, as one of this type. None if that does not fit."""
        if not self._fits(table, row, std_type):
            return None
        if self._circuit.kind == "feeder":
            own = self._feeder._replace(elements=[self._elements[table][row]])
            try:
                feeder_changes.change(own, table, "std_type", {0: self._kinds[table, std_type]})
            except ChangeError:
                return None
            return feeder_changes.in_parallel(own, own.elements[0], 1)
        if (key := (table, std_type)) not in self._changed:
            indices = enumerate(self._indices[table])
            fitting = {index: std_type for n, index in indices if self._fits(table, n, std_type)}
            changed = self._circuit.changed({(table, "std_type"): fitting})
            self._changed[key] = as_feeder(changed)[0].of_kind(table)
        return feeder_changes.in_parallel(self._feeder, self._changed[key][row], 1)

    def _levels(self, element: Element) -> list[float]:
        return [float(self._feeder.vn_kv[bus]) for bus in element.buses]

    def _fits(self, table: str, row: int, std_type: str) -> bool:
        if row >= len(self._indices[table]):  # It has three windings.
            return False
        kind, levels_kv = self._kinds[table, std_type], self._levels(self._elements[table][row])
        if isinstance(kind, Element):
            return abs(self._levels(kind)[0] / levels_kv[0] - 1) < _SAME_LEVEL
        parameters = self._network.types(table)[kind]
        is_too_large = parameters.get("voltage_rating", "LV") != "LV" and levels_kv[0] <= 1
        return fits(parameters, levels_kv) and not (table == "line" and is_too_large)

    def _known(self, table: str, offers: list[Offer], key: str, *, is_given: bool) -> list[Offer]:
        """By their exact names."""
        levels = sorted({tuple(self._levels(own)) for own in self._elements[table]})
        found: dict[str, Offer] = {}
        for position, offer in enumerate(offers):
            kinds, problems = [], []
            for levels_kv in levels:
                try:
                    kinds.append(self._network.type_for(table, offer.std_type, levels_kv))
                except KeyProblemError as problem:
                    problems.append(problem.under("plan", key, position))
            if kinds:
                name = kinds[0] if isinstance(kinds[0], str) else kinds[0].type
                if name in found:
                    problem_text = f'is "{name}", like an entry before it. Remove one.'
                    raise KeyProblemError(("plan", key, position, "std_type"), problem_text)
                self._kinds[table, name], found[name] = kinds[0], offer._replace(std_type=name)
            elif problems and is_given:
                raise problems[0]
        return list(found.values())


def _given(listed: Any, default: Any) -> Any:
    return default if listed is None else listed
