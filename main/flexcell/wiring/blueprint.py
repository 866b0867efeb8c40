"""A co-simulation as plain data, which any launch mode can set up."""

from dataclasses import dataclass, field
from typing import Any, Literal

Timing = Literal["same_step", "next_step", "reply"]
"""When a value arrives. A reply closes a loop within the step."""


@dataclass(frozen=True, eq=False)
class Part:
    """One entity. `simulator` is a folder of `flexcell_sims`."""

    simulator: str
    model: str
    params: dict[str, Any]


@dataclass(frozen=True)
class Link:
    source: Part
    output: str
    target: Part
    input: str
    timing: Timing
    initial: Any
    """What the target gets in the first step, if the value comes from the step before."""


@dataclass
class Blueprint:
    step_s: int
    steps: int
    parts: list[Part] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)
    recorded: dict[str, tuple[Part, str]] = field(default_factory=dict)
    """The outputs that reach the run folder, by the name under which they arrive there."""

    def add(self, simulator: str, model: str, **params: Any) -> Part:
        self.parts.append(Part(simulator, model, params))
        return self.parts[-1]

    def connect(
        self,
        source: Part,
        target: Part,
        *attrs: str | tuple[str, str],
        timing: Timing = "same_step",
        initial: Any = None,
    ) -> None:
        """Each of `attrs` is a name on both sides, or a pair of output and input."""
        for attr in attrs:
            output, input_ = (attr, attr) if isinstance(attr, str) else attr
            self.links.append(Link(source, output, target, input_, timing, initial))

    @property
    def simulators(self) -> list[str]:
        return list(dict.fromkeys(part.simulator for part in self.parts))

    @property
    def looped(self) -> set[str]:
        """The simulators that step more than once at a time."""
        replies = [link for link in self.links if link.timing == "reply"]
        return {part.simulator for link in replies for part in (link.source, link.target)}
