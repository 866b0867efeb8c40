"""What draws on the neighbourhood's electricity besides the homes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from flexcell.errors import KeyPath, KeyProblemError, dotted


@dataclass(frozen=True)
class Site:
    name: str
    key: KeyPath
    bus: str | int | None
    simulator: str
    member: int
    """Its position in that simulator's output `net_kw`."""
    is_billed: bool
    """Whether it pays the scenario's tariff."""


def site_problems(
    sites: Sequence[Site], homes: Sequence[str], has_grid: bool
) -> Iterator[KeyProblemError]:
    owners = dict.fromkeys(homes if sites else (), "a home")
    for site in sites:
        if site.name in owners:
            problem = f'is "{site.name}", like {owners[site.name]}. Change one.'
            yield KeyProblemError((*site.key, "name"), problem)
        owners[site.name] = dotted(site.key)
        if site.bus is not None and not has_grid:
            problem = "names a bus, but the scenario has no grid. Add one, or remove bus."
            yield KeyProblemError((*site.key, "bus"), problem)
