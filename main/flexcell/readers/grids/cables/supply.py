"""The voltage of each node, and the nodes at which the network is fed."""

from collections.abc import Sequence

from flexcell.readers.grids.cables.branches import Branch
from flexcell.readers.grids.cables.nodes import parts_of, similar
from flexcell.readers.grids.cables.rows import AtNode

LOW_KV = 0.4

_MARK = 'add a row with that node under "from", and the type "source"'


def rated_kv(
    nodes: Sequence[str], branches: Sequence[Branch], customers: Sequence[AtNode]
) -> dict[str, float]:
    """That of the transformer which a node's cables lead to, or else 0.4 kV."""
    level = parts_of(nodes, (own.ends for own in branches if own.kind != "trafo"))
    trafos = [own for own in branches if own.kind == "trafo"]
    swap = 'A transformer has its high voltage under "from". Check its nodes and its type.'
    by_level: dict[str, float] = {}
    for trafo in trafos:
        for node, side in zip(trafo.ends, ("vn_hv_kv", "vn_lv_kv"), strict=True):
            kv = float(trafo.parameters[side])
            if (other := by_level.setdefault(level[node], kv)) != kv:
                problem = f'"{node}" would have {kv:g} kV, but is joined to {other:g} kV.'
                raise trafo.record.fault(f"{problem} {swap}")
    kv_of = {node: by_level.get(level[node], LOW_KV) for node in nodes}
    for line in branches:
        if line.parameters.get("voltage_rating") == "LV" and (kv := kv_of[line.ends[0]]) > 1:
            raise line.record.fault(f"this low-voltage cable would have {kv:g} kV. {swap}")
    if customers and min(kv_of[own.node] for own in customers) > 1:
        kv = kv_of[customers[0].node]
        raise customers[0].record.fault(f"this customer would have {kv:g} kV. {swap}")
    return kv_of


def supplies(
    nodes: Sequence[str],
    branches: Sequence[Branch],
    marked: Sequence[str],
    customers: Sequence[AtNode],
    warnings: list[str],
) -> list[str]:
    """Those that are marked, and one above the transformers of each other part."""
    part = parts_of(nodes, (own.ends for own in branches if own.is_closed))
    trafos = [own for own in branches if own.kind == "trafo"]
    found = list(dict.fromkeys(marked))
    # An open cable from a marked supply cuts a transformer off, and gives it none of its own.
    level = parts_of(nodes, (own.ends for own in branches if own.kind != "trafo"))
    fed_parts = {part[node] for node in found}
    fed = {level[node] for node in (*found, *(trafo.ends[1] for trafo in trafos))}
    for trafo in trafos:
        top = trafo.ends[0]
        if part[top] not in fed_parts and level[top] not in fed:
            fed.add(level[top])
            above = [own for own in branches if level[own.ends[0]] == level[top]]
            found.append(root := _root(above))
            if any(own.kind != "trafo" for own in above):
                warnings.append(
                    f"No supply is marked above the transformer at {trafo.record.place}, so it is "
                    f'taken to be at "{root}". To choose it, {_MARK}.'
                )
    is_assumed = not found
    if is_assumed:
        found.append(root := _root(branches))
        warnings.append(
            f'{branches[0].record.listing.sheet.path.name} marks no supply, so "{root}" is taken '
            "as a stiff supply of 400 V, without a transformer's voltage drop or loading. Add the "
            f'transformer as a row from a new node to "{root}", with a type such as '
            f'"0.4 MVA 10/0.4 kV". Or {_MARK}.'
        )
    _check_islands(nodes, branches, found, None if is_assumed else customers)
    return found


def _root(branches: Sequence[Branch]) -> str:
    """The one node that is never a `to`, or else the first row's `from`."""
    closed = [own for own in branches if own.is_closed] or branches
    roots = {own.ends[0] for own in closed} - {own.ends[1] for own in closed}
    return roots.pop() if len(roots) == 1 else branches[0].ends[0]


def _check_islands(
    nodes: Sequence[str],
    branches: Sequence[Branch],
    fed: Sequence[str],
    customers: Sequence[AtNode] | None,
) -> None:
    """Given `customers`, an island without any may stay. A run names its nodes as unsupplied."""
    part = parts_of(nodes, (own.ends for own in branches))
    needed = set(part.values()) if customers is None else {part[own.node] for own in customers}
    islands = needed - {part[node] for node in fed}
    if first := next((own for own in branches if part[own.ends[0]] in islands), None):
        island = [own for own in branches if part[own.ends[0]] == part[first.ends[0]]]
        root = _root(island)
        others = (node for node in nodes if part[node] != part[root])
        raise next(own for own in island if own.ends[0] == root).record.fault(
            f'no cable joins "{root}" and the cables behind it ({len(island):,}) to the supply at '
            f'"{fed[0]}".{similar(root, others)} Correct the node, or add the missing cable. If '
            f"this part has its own supply, add its transformer, or {_MARK}."
        )
