"""The channel simulator: both ends of the link, and a record of what happens on it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs
from flexcell_sims.channel import COUNTS, OF_HOMES
from flexcell_sims.channel.model import DIRECTIONS, LOST, NEVER, Channel, Mailbox
from flexcell_sims.channel.orders import Plans, SetPoints
from flexcell_sims.channel.reports import Estimates, Reports


class Traffic(Entity):
    """A message counts as lost in the step in which it is sent. An age is NaN before the first."""

    params = ("channel",)
    attrs = (*OF_HOMES, *COUNTS)
    changing = ("_mailboxes",)

    def setup(self, channel: Mapping[str, Any]) -> None:
        self._channel = Channel(**channel)
        self._mailboxes = [Mailbox(self._channel, direction) for direction in DIRECTIONS]

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        lost = [1.0 * (self._channel.delays(way, tick) == LOST) for way in DIRECTIONS]
        for mailbox in self._mailboxes:
            mailbox.exchange(tick, {})
        ages_h = [np.where(m.age < NEVER, m.age * self.step_h, np.nan) for m in self._mailboxes]
        counts = float(np.size(lost)), float(np.sum(lost))
        return dict(zip(self.attrs, (*lost, *ages_h, *counts), strict=True))


class Simulator(FleetSimulator):
    models = (Traffic, Reports, Estimates, SetPoints, Plans)
