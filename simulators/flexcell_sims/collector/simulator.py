"""The collector simulator."""

from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from flexcell_sims.adapter import Entity, FleetSimulator, Inputs, keywords
from flexcell_sims.collector import DEFAULT_BUCKET
from flexcell_sims.collector.database import Database
from flexcell_sims.collector.model import Channel, Encoder, Sample, progress
from flexcell_sims.collector.outbox import DEFAULT_BUFFER_VALUES, Outbox

PATIENCE_S = 15.0
"""How long the last step waits for a database that has gone away."""

_PROGRESS = Channel("progress", ["run"])


class DatabaseCollector(Entity):
    description: ClassVar = {"any_inputs": True}

    def setup(
        self,
        url: str,
        run: str,
        bucket: str = DEFAULT_BUCKET,
        start_s: int = 0,
        steps: int | None = None,
        channels: Mapping[str, Mapping[str, Any]] | None = None,
        buffer_values: int = DEFAULT_BUFFER_VALUES,
        first_step: int = 0,
        warmup_steps: int = 0,
    ) -> None:
        """Steps count from the end of the warm-up. Those before `first_step` are not sent."""
        if self.step_s % 1:
            raise ValueError("Points are stamped in whole seconds. Use such a step_size.")
        self._start_s, self._steps, self._first_step = start_s, steps, first_step
        self._warmup_steps = warmup_steps
        self._channels = {attr: Channel(**keys) for attr, keys in (channels or {}).items()}
        self._outbox = Outbox(Database(url, bucket), Encoder(run), buffer_values)

    params = ("url", "run", *keywords(setup))

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        if (tick := tick - self._warmup_steps) < self._first_step:
            return {}
        step_s = int(self.step_s)
        time_s = self._start_s + tick * step_s
        values = list(self._route(inputs))
        if self._steps:
            values.append((_PROGRESS, progress(self._start_s, step_s, self._steps, tick)))
        self._outbox.put(time_s, [Sample(channel, time_s, step_s, v) for channel, v in values])
        if tick + 1 == self._steps:
            self._outbox.close(PATIENCE_S)
        return {}

    def _route(self, inputs: Inputs) -> Iterator[tuple[Channel, Any]]:
        for attr in inputs.attrs:
            for sender, value in inputs.by_sender(attr).items():
                simulator, _, entity = sender.partition(".")
                channel = self._channels.get(attr) or Channel(simulator, [entity], attr)
                yield channel, channel.select(value)

    def finish(self) -> None:
        self._outbox.close(patience_s=1.0)

    def warnings(self) -> list[str]:
        return self._outbox.warnings()


class Simulator(FleetSimulator):
    models = (DatabaseCollector,)
