"""Check who is whose neighbour, and make it mutual."""

from dataclasses import replace

from flexcell.errors import KeyProblemError, listed, suggest
from flexcell.inputs.cells.flat import Flat
from flexcell.inputs.findings import Findings
from flexcell_sims.cells.tree import Node, levels, optimizers


def linked(flat: Flat, use_neighbors: bool, findings: Findings) -> list[Node]:
    """A controller asks those that it lists, and then those that only list it."""
    nodes = {node.name: node for node in flat.nodes}
    level, planned = levels(flat.nodes), optimizers(flat.nodes)
    pairs = []
    for node in flat.nodes:
        for position, name in enumerate(node.neighbors):
            with findings.at(*flat.keys[node.name], "neighbors", position):
                _check(node, name, nodes, level)
                pairs += [(node.name, name)] * use_neighbors
    neighbors: dict[str, dict[str, None]] = {name: {} for name in nodes}
    for one, other in [*pairs, *(pair[::-1] for pair in pairs)]:
        if planned.get(one) == planned.get(other):
            neighbors[one][other] = None
    if cut := {
        " and ".join(sorted(pair)): None for pair in pairs if pair[1] not in neighbors[pair[0]]
    }:
        findings.warnings.append(
            f"These neighbours exchange nothing, as no one optimal controller is above both: "
            f"{listed(cut)}."
        )
    if overruled := [name for name in planned if nodes[name].strategy not in (None, "optimal")]:
        findings.warnings.append(
            f"An optimal controller above them overrules the strategies of {listed(overruled)}."
        )
    if idle := [name for name in planned if planned[name] == name and nodes[name].rounds > 1]:
        findings.warnings.append(f"rounds has no effect under the optimal {listed(idle)}.")
    return [
        replace(
            node,
            neighbors=list(neighbors[name]),
            strategy="optimal" if name in overruled else node.strategy,
        )
        for name, node in nodes.items()
    ]


def _check(
    node: Node, name: str, nodes: dict[str, Node], level: dict[str, tuple[int, int]]
) -> None:
    if name == node.name:
        problem = "that is itself. Remove it."
    elif name not in nodes or nodes[name].kind != "local":
        peers = [n for n, other in nodes.items() if other.kind == "local" and other is not node]
        problem = (
            f"there is no such local controller. {suggest(name, peers) if peers else 'Add it.'}"
        )
    elif level[name] != level[node.name]:
        own, other = (_level_text(level[n]) for n in (node.name, name))
        problem = f"they are on the levels {other} and {own}. Name one on its own level."
    else:
        return
    raise KeyProblemError((), f'makes "{name}" a neighbour of "{node.name}", but {problem}')


def _level_text(level: tuple[int, int]) -> str:
    hierarchical, local = level
    return f"{hierarchical}.{local}" if local else str(hierarchical)
