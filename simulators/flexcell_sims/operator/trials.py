"""Try limits: what the homes would do within them, and what the grid would then show."""

from typing import TYPE_CHECKING, NamedTuple

from flexcell_sims.arrays import Floats
from flexcell_sims.hems.last_word import NET, PV, Proposal
from flexcell_sims.operator.watch import Linear, Watch

if TYPE_CHECKING:
    from flexcell_sims.operator.replica import Replica


class Trial(NamedTuple):
    limits_kw: Floats
    powers_kw: Floats
    converged: bool
    passes: bool
    """Whether it keeps all of the grid's limits."""
    linear: Linear | None
    """Around this trial, the limits that any trial of the step has broken."""
    taps: Floats | None

    @property
    def net_kw(self) -> Floats:
        net_kw: Floats = self.powers_kw[NET]
        return net_kw


class Trials:
    changing = ("_replica", "_watch")

    def __init__(self, replica: "Replica") -> None:
        self._replica, self._watch = replica, Watch(replica)

    def begin(self, proposal: Proposal, sites_kw: Floats) -> None:
        self.proposal = proposal
        self._replica.begin(proposal.load_kw, sites_kw)
        self._watch.begin()

    def of(self, limits_kw: Floats) -> Trial:
        powers_kw, replica = self.proposal.settled(limits_kw), self._replica
        net_kw = powers_kw[NET]
        if (values := replica.values(net_kw, powers_kw[PV])) is None:
            return Trial(limits_kw, powers_kw, False, False, None, replica.taps)
        return Trial(limits_kw, powers_kw, True, *self._watch.note(values, net_kw), replica.taps)

    def accept(self, trial: Trial) -> None:
        """This is the one that the grid will get."""
        self._replica.taps = trial.taps
