"""Hierarchical and local controllers: Algorithms 1 to 6 of the paper."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

from flexcell_sims.cells.cell import NOTHING_KW, SLACK_KW, Cell, Offer, Part, Strategy, pooled
from flexcell_sims.cells.strategies import ANEW, ONE_WAY, STRATEGIES, equal_request_1, greedy


@dataclass
class Asking:
    """How the controllers of one tree ask at present."""

    may_repeat: bool = True
    has_repeated: bool = False
    """Whether a further round has changed a flow in this step."""
    instead: tuple[Strategy, ...] = ()
    """The strategies in whose place they ask as `greedy` does."""
    splits_left: float = inf
    """Once they have split flows anew so often in a step, they go on as `equal_request_1`."""
    parts: list[Part] = field(default_factory=list)

    def count_split(self) -> None:
        self.splits_left -= 1
        if not self.splits_left:
            for part in self.parts:
                part.forget_least()


class Controller(Part):
    def __init__(self, name: str, strategy: Strategy, skips: bool) -> None:
        super().__init__(name)
        self.children: list[Part] = []
        self.strategy = strategy
        self._skips = skips
        self.rounds, self.asking = 1, Asking()

    def balance(self) -> None:
        self.request(0.0)
        if self.rounds > 1 and self.asking.may_repeat:
            self.ask_again(self.rounds - 1, tuple(STRATEGIES.values()))

    def ask_again(self, rounds: int, instead: tuple[Strategy, ...]) -> None:
        """Ask for what is left, while that helps.

        If it is less than any store's minimum power, one round starts a store all the same, and
        the next takes the excess back from the others.
        """
        self.asking.instead = instead
        while rounds and abs(before_kw := self.flow_kw) > SLACK_KW:
            sign = -1 if before_kw > 0 else 1
            self.request(0.0)
            if self.flow_kw != before_kw:
                rounds -= 1
            else:  # No cell could have answered, so that was no round.
                excess_kw = self.offer(sign).r_min_kw - abs(before_kw)
                if rounds < 2 or not self.offer(-sign).r_min_kw < excess_kw < inf:
                    break
                self.request(sign * excess_kw)
                self.request(0.0)
                rounds -= 2
            self.asking.has_repeated = True
            if abs(self.flow_kw) > abs(before_kw) - SLACK_KW:
                self.request(before_kw)
                break
        self.asking.instead = ()

    def _share(self, cells: Sequence[Cell], flow_kw: float) -> None:
        strategy = greedy if self.strategy in self.asking.instead else self.strategy
        if strategy in ANEW:
            self.asking.count_split()
            strategy = strategy if self.asking.splits_left > 0 else equal_request_1
        strategy(cells, flow_kw)

    def request(self, flow_kw: float) -> float:
        change_kw = flow_kw - self.flow_kw
        size_kw, sign = (change_kw, 1) if change_kw > 0 else (-change_kw, -1)
        if size_kw > NOTHING_KW and not (
            self._skips and size_kw < self.least_kw(sign) - 2 * SLACK_KW
        ):
            self._answer(flow_kw)
        return self.flow_kw

    def _answer(self, flow_kw: float) -> None:
        raise NotImplementedError

    def _find_offer(self, sign: int) -> Offer:
        return pooled([child.offer(sign) for child in self.children])

    def _least_of(self, asked: Sequence["Part | Neighbor"], sign: int) -> float:
        """A strategy that shares out the whole flow anew may move any store either way."""
        least_kw, is_one_way = inf, self.strategy in ONE_WAY
        is_one_way |= self.asking.splits_left <= 0 and self.strategy in ANEW
        for cell in asked:
            if is_one_way:
                if (own_kw := cell.least_kw(sign)) < least_kw and not (least_kw := own_kw):
                    break
            elif cell.least_kw(sign) < inf or cell.least_kw(-sign) < inf:
                return 0.0
        return least_kw


class Hierarchical(Controller):
    def start(self) -> None:
        """Algorithm 1."""
        for child in self.children:
            child.start()
        self.add_up()
        self.balance()

    def _answer(self, flow_kw: float) -> None:
        """Algorithm 2."""
        self._share(self.children, flow_kw)
        self.add_up()

    def add_up(self) -> None:
        self.flow_kw = sum([child.flow_kw for child in self.children])

    def _find_least_kw(self, sign: int) -> float:
        return self._least_of(self.children, sign)


class Local(Controller):
    def __init__(self, name: str, strategy: Strategy, skips: bool) -> None:
        self.neighbors: list[Neighbor] = []
        super().__init__(name, strategy, skips)

    def reset(self) -> None:
        super().reset()
        self._is_prepared = self.has_started = False
        for neighbor in self.neighbors:
            neighbor.flow_kw = 0.0

    def start(self) -> None:
        """Algorithm 3."""
        self.prepare()
        for neighbor in self.neighbors:
            neighbor.controller.prepare()
        self.has_started = True
        self.tell_neighbors()
        self.balance()

    def tell_neighbors(self) -> None:
        """It has less to redirect than they may think."""
        for neighbor in self.neighbors:
            neighbor.controller.forget_least()

    def prepare(self) -> None:
        """Algorithm 4."""
        if not self._is_prepared:
            self._is_prepared = True
            self.children[0].start()
            self.flow_kw = self.children[0].flow_kw

    def _answer(self, flow_kw: float) -> None:
        """Algorithm 5."""
        self.flow_kw += self.move_child(flow_kw - self.flow_kw)
        if self.neighbors and abs(rest_kw := flow_kw - self.flow_kw) > NOTHING_KW:
            before_kw = self._given_kw()
            self._share(self.neighbors, before_kw + rest_kw)
            self.flow_kw += self._given_kw() - before_kw

    def move_child(self, change_kw: float) -> float:
        """Returns the change that is granted."""
        child = self.children[0]
        before_kw = child.flow_kw
        return child.request(before_kw + change_kw) - before_kw

    def add_up(self) -> None:
        self.flow_kw = self.children[0].flow_kw + self._given_kw()

    def _given_kw(self) -> float:
        return sum([neighbor.flow_kw for neighbor in self.neighbors])

    def _find_offer(self, sign: int) -> Offer:
        return self.children[0].offer(sign)

    def _find_least_kw(self, sign: int) -> float:
        least_kw = self.children[0].least_kw(sign)
        return least_kw and min(least_kw, self._least_of(self.neighbors, sign))


class Neighbor(Cell):
    """A local controller as one of its neighbours sees it. The flow is that between the two."""

    back: "Neighbor"
    """The same link from its other end."""

    def __init__(self, controller: Local, step_h: float) -> None:
        self.name = controller.name
        self.flow_kw = 0.0
        self.controller = controller
        self._step_h = step_h

    def request(self, flow_kw: float) -> float:
        """Algorithm 6."""
        controller, change_kw = self.controller, flow_kw - self.flow_kw
        if abs(change_kw) > NOTHING_KW:
            sign = 1 if change_kw > 0 else -1
            if redirected_kw := sign * min(self._open_kw(sign), sign * change_kw):
                controller.flow_kw -= redirected_kw
                controller.tell_neighbors()
            moved_kw = controller.move_child(change_kw - redirected_kw)
            self.carry(self.flow_kw + redirected_kw + moved_kw)
        return self.flow_kw

    def carry(self, flow_kw: float) -> None:
        self.flow_kw, self.back.flow_kw = flow_kw, -flow_kw

    def offer(self, sign: int) -> Offer:
        offer = self.controller.offer(sign)
        if open_kw := self._open_kw(sign):
            return pooled([offer, Offer(0.0, open_kw, open_kw * self._step_h)])
        return offer

    def least_kw(self, sign: int) -> float:
        return 0.0 if self._open_kw(sign) else self.controller.children[0].least_kw(sign)

    def _open_kw(self, sign: int) -> float:
        """A flow that its parent has not been told of can still go to a neighbour instead."""
        controller = self.controller
        open_kw = sign * controller.flow_kw
        return open_kw if open_kw > NOTHING_KW and not controller.has_started else 0.0
