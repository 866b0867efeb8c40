"""The order in which entities take their turns within a step."""

from graphlib import TopologicalSorter

from flexcell.wiring.blueprint import Link, Part


def in_order(parts: list[Part], links: list[Link]) -> list[Part]:
    """A part that gets a reply has two turns. All but those who reply wait for the second."""
    replies = {(link.target, link.source) for link in links if link.timing == "reply"}
    last_turn = dict.fromkeys(parts, 1) | {asker: 2 for asker, _ in replies}
    graph: TopologicalSorter[tuple[Part, int]] = TopologicalSorter()
    for part in parts:
        graph.add((part, 1))
    for link in links:
        source, target = link.source, link.target
        if link.timing == "reply":
            graph.add((target, 2), (source, 1))
        elif link.timing == "same_step" and target in last_turn:
            graph.add(
                (target, 1), (source, 1 if (source, target) in replies else last_turn[source])
            )
    return [part for part, _ in graph.static_order()]


def upstream(part: Part, links: list[Link]) -> set[Part]:
    """Those that must step before it."""
    edges = [(link.source, link.target) for link in links if link.timing != "next_step"]
    found = {part}
    while more := {source for source, target in edges if target in found} - found:
        found |= more
    return found - {part}
