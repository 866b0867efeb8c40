"""The nested cells as a list of nodes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from flexcell.errors import KeyPath, KeyProblemError, dotted, suggest
from flexcell.inputs.findings import Findings
from flexcell.inputs.groups import Group
from flexcell.inputs.sources import Sources
from flexcell.scenario.cells import Cell, cell_note
from flexcell.scenario.homes import Home
from flexcell.scenario.sources import FileSource
from flexcell_sims.cells.tree import OUTSIDE, Node


class Flat:
    def __init__(self, homes: Sequence[Group], findings: Findings) -> None:
        self.nodes: list[Node] = []
        self.keys: dict[str, KeyPath] = {}
        """Where the scenario has each node."""
        self.devices: list[Cell] = []
        """The leaves that are no homes."""
        self._findings = findings
        self._entries: dict[str, list[str]] = {}
        for group in homes:
            self._entries.setdefault(group.home.name, []).extend(group.names)
        self._homes = {name: [name] for group in homes for name in group.names}

    def add(self, root: Cell, key: KeyPath, expand: Callable[[Cell], Cell] | None = None) -> None:
        """`expand` draws the children of a random cell, which all have its key."""

        def visit(cell: Cell, key: KeyPath, parent: Node | None, is_listed: bool) -> None:
            if cell.random and expand:
                cell, key, is_listed = expand(cell), (*key, "random"), False
            with self._findings.at(*key):
                for node in self._nodes(cell, parent):
                    self._check_name(node, is_home=cell.home is not None)
                    self.nodes.append(node)
                    self.keys[node.name] = key
                if cell.consumer or cell.producer or cell.storage or cell.converter:
                    self.devices.append(cell)
                for position, child in enumerate(cell.children or ()):
                    visit(child, key + ("children", position) * is_listed, node, is_listed)
                if cell.child:
                    visit(cell.child, key + ("child",) * is_listed, node, is_listed)

        visit(root, key, None, is_listed=expand is not None)

    def _nodes(self, cell: Cell, parent: Node | None) -> list[Node]:
        above = parent.name if parent else OUTSIDE
        if cell.home is not None:
            return [Node(name, "leaf", above) for name in self._names(cell.home, parent)]
        assert cell.name
        if not (cell.children or cell.child):
            return [Node(cell.name, "leaf", above)]
        strategy = cell.strategy or (parent.strategy if parent else "greedy")
        node = Node(cell.name, "hierarchical", above, strategy, cell.neighbors or ())
        node = replace(node, rounds=cell.rounds or (parent.rounds if parent else 1))
        return [replace(node, kind="local") if cell.child else node]

    def _names(self, home: str, parent: Node | None) -> list[str]:
        if (names := self._homes.get(home) or self._entries.get(home)) is None:
            known = self._entries | self._homes
            remedy = suggest(home, known) if known else "Add it to homes."
            raise KeyProblemError(("home",), f'is "{home}", which is no home. {remedy}')
        if len(names) > 1 and parent and parent.kind == "local":
            problem = f'is "{home}", which are {len(names)} homes, but {parent.name} has one child.'
            raise KeyProblemError(("home",), f"{problem} Name one, or put them under children.")
        return names

    def _check_name(self, node: Node, is_home: bool) -> None:
        if node.name == OUTSIDE:
            problem = "stands for what is above the root. Choose another name."
        elif node.name in self.keys:
            problem = f"{dotted(self.keys[node.name])} has too. Keep or rename one."
        elif node.name in self._homes and not is_home:
            problem = "a home has too. Rename one, or write {home: NAME} for that home."
        else:
            return
        said = f'gives a cell the name "{node.name}", which {problem}'
        raise KeyProblemError(("home" if is_home else "name",), said)

    def group(self, cell: Cell, sources: Sources) -> Group:
        """One of its `devices`, as a home that has nothing else."""
        assert cell.name
        key = self.keys[cell.name]
        own: dict[str, Any] = {"load": cell.consumer, "pv": cell.producer, "battery": cell.storage}
        home = Home.model_construct(name=cell.name, **own)
        group = Group(key, home, [cell.name], {}, cell.bus, 1.0)
        for slot, source in home.sources().items():
            try:
                if isinstance(source, FileSource) and source.columns:
                    raise KeyProblemError(("columns",), "makes homes, and no cells. Use column.")
                group.series[slot] = sources.scaled(source)
            except KeyProblemError as problem:
                note = "" if key[-1] == "random" else cell_note(cell.name)
                named = KeyProblemError(problem.path, problem.text + note)
                self._findings.problems.append(named.under(*group.key_of(slot)))
        return group
