"""The rows of a study, and the variants that are simulated to value them."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product

from flexcell.sizing.finance import Finance
from flexcell.sizing.fleet import Choice, Variant
from flexcell.sizing.subject import Subject
from flexcell_sims.arrays import Floats

FIFTHS = (0.8, 1.2)
"""The factors on prices and on use with which the choice is made again."""


class Choices:
    def __init__(
        self,
        subject: Subject,
        finance: Finance,
        pv_kwp: Sequence[float],
        sizes_kwh: Sequence[float],
    ) -> None:
        self._ages = cache(finance.ages)
        self.reference = Choice(0.0 if finance.buys_pv else pv_kwp[0], 0.0, subject.today)
        """Today's tariff, and nothing bought. PV that has no price is there already."""
        self.listed = [
            Choice(kwp, kwh, name) for name, kwp, kwh in product(subject.listed, pv_kwp, sizes_kwh)
        ]
        every = product(
            sorted({self.reference.pv_kwp, *pv_kwp}),
            sorted({0.0, *sizes_kwh}),
            subject.listed if subject.minds_prices else subject.tariffs,
        )
        self.all = list(dict.fromkeys([self.reference, *(Choice(*own) for own in every)]))
        """With those that lack the PV or the battery, and today's tariff if that needs no run."""
        self.is_combined = finance.buys_pv or subject.given.tariffs is not None
        self.has_stand_in = self.is_combined and subject.minds_prices and not subject.is_joined
        is_slow = subject.is_shared and subject.scenario.control.plans
        self.estimates_fade = is_slow and not finance.buys_pv
        """A faded battery is then not run, but follows the new one."""
        is_one = len(subject.inputs.homes.names) == 1
        is_quick = is_one and not (subject.is_joined or subject.scenario.control.plans)
        self.uses = FIFTHS if self.is_combined or is_quick else ()

    def over_the_years(self, choice: Choice, use: float = 1.0) -> dict[Variant, Floats]:
        """The variants of a choice, each with its weight in each year's bill."""
        kwp, kwh, tariff = choice
        return {
            Variant(kwp * pv_health, kwh * bool(health), tariff, health or 1.0, use): weights
            for (health, pv_health), weights in self._ages(kwh > 0, kwp > 0).items()
        }

    def variants(self) -> Iterator[Variant]:
        for choice in self.all:
            yield Variant(*choice)
            for use in (1.0, *self.uses):
                for variant in self.over_the_years(choice, use):
                    health = 1.0 if self.estimates_fade else variant.health
                    yield variant._replace(health=health, is_stand_in=self.has_stand_in)
