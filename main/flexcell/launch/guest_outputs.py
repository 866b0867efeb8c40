"""Check what a guest sends to flexcell, while the sender and the time are known."""

from collections.abc import Mapping
from typing import Any

from flexcell.errors import RunError
from flexcell.launch.conversions import plain
from flexcell.wiring.blueprint import Blueprint, Link
from flexcell.wiring.guest_values import need_unmet
from flexcell_sims import wire


class GuestOutputs:
    def __init__(self, blueprint: Blueprint) -> None:
        self._blueprint = blueprint
        self._links: dict[str, list[tuple[str, Link]]] = {}
        """By the guest, each with the id of the entity that sends."""
        self._stepped_at_s: dict[str, int] = {}

    def expect(self, link: Link, eid: str) -> None:
        simulators = self._blueprint.simulators
        is_steering = link.target_key and not simulators[link.target.simulator].key
        if simulators[link.source.simulator].guest and (is_steering or link.to_kw is not None):
            self._links.setdefault(link.source.simulator, []).append((eid, link))

    def check(self, name: str, request: Any, answer: Any) -> None:
        """For each of mosaik's requests to the simulator `name`."""
        method, arguments, _ = request
        if name not in self._links:
            return
        if method == "step":
            self._stepped_at_s[name] = arguments[0]
        elif method == "get_data" and isinstance(answer, Mapping):
            for eid, link in self._links[name]:
                if isinstance(outputs := answer.get(eid), Mapping):
                    self._check_value(link, plain(wire.unpack(outputs.get(link.output))))

    def _check_value(self, link: Link, value: Any) -> None:
        if need := need_unmet(link, value, self._blueprint.homes):
            name, clock = link.source.simulator, self._blueprint.clock
            after_s = self._stepped_at_s.get(name, 0)
            time = clock.text(clock.start_s + after_s) if clock else f"{after_s} s"
            shown = f"{value!r:.80}" + (
                f" (a list of {len(value):,})" if type(value) is list else ""
            )
            raise RunError(
                f'The simulator "{name}" gave {shown} as {link.output} at {time}, but {need}'
            )
