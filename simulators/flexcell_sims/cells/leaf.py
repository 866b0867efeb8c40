"""A consumer, a producer or a store. A home is all three. A converter has one for each carrier."""

from math import inf

from flexcell_sims.cells.cell import NOTHING_KW, SLACK_KW, Offer, Part


class Leaf(Part):
    """Its store is idle, or runs between `min_kw` and the limit of either direction."""

    def __init__(self, name: str, min_kw: float) -> None:
        super().__init__(name)
        self.min_kw = min_kw
        self.measure(0.0, 0.0, 0.0, 0.0, 0.0)

    def measure(
        self, demand_kw: float, in_kw: float, out_kw: float, free_kwh: float, stored_kwh: float
    ) -> None:
        """Begin a step. The limits are 0, or else at least `min_kw`."""
        self.flow_kw = self.demand_kw = demand_kw
        self.store_kw = 0.0
        self.limit_kw = (0.0, in_kw, out_kw)
        self._energy_kwh = (0.0, free_kwh, stored_kwh)

    def span(self, low_kw: float, high_kw: float, least_kw: float, step_h: float) -> None:
        """Begin a step as a device that draws any power between these, but none below its least."""
        rest_kw = min(max(0.0, low_kw), high_kw)
        self.min_kw = 0.0 if rest_kw else least_kw
        in_kw, out_kw = (
            max(kw, self.min_kw) if kw > max(self.min_kw - SLACK_KW, SLACK_KW) else 0.0
            for kw in (high_kw - rest_kw, rest_kw - low_kw)
        )
        self.measure(rest_kw, in_kw, out_kw, in_kw * step_h, out_kw * step_h)

    def start(self) -> None:
        self.request(0.0)

    def request(self, flow_kw: float) -> float:
        """The store goes towards the request as far as it can without passing it."""
        _, in_kw, out_kw = self.limit_kw
        if in_kw or out_kw:
            wanted_kw, now_kw = flow_kw - self.demand_kw, self.store_kw
            store_kw = in_kw if wanted_kw > in_kw else max(wanted_kw, -out_kw)
            if abs(store_kw) < self.min_kw:
                least_kw = self.min_kw if store_kw > 0 else -self.min_kw
                is_near = abs(store_kw) > self.min_kw - SLACK_KW
                keeps_running = store_kw * now_kw > 0 and abs(store_kw) > SLACK_KW
                store_kw = least_kw if is_near or keeps_running else 0.0
            if abs(store_kw - now_kw) > NOTHING_KW:
                self.run(store_kw)
        return self.flow_kw

    def run(self, store_kw: float) -> None:
        self.store_kw = store_kw
        self.flow_kw = self.demand_kw + store_kw
        self.forget_offers()
        for sign in (1, -1):
            if self._least_kw[sign] not in (None, self._find_least_kw(sign)):
                self.forget_least()

    def _find_offer(self, sign: int) -> Offer:
        buffer_kw = self.limit_kw[sign] - sign * self.store_kw
        return Offer(self._find_least_kw(sign), buffer_kw, self._energy_kwh[sign])

    def _find_least_kw(self, sign: int) -> float:
        along_kw = sign * self.store_kw
        if self.limit_kw[sign] - along_kw <= NOTHING_KW:
            return inf
        return self.min_kw if -self.min_kw - NOTHING_KW <= along_kw <= 0 else 0.0
