"""How far the true saving may lie from that of a completed year."""

from dataclasses import dataclass

from flexcell.sizing.year.days import Days


@dataclass(frozen=True)
class Spread:
    """Shares of a saving, either way, that hold nine times in ten."""

    of_battery: float
    of_rest: float

    @classmethod
    def of(cls, days: Days) -> "Spread":
        missing = 1 - days.known_steps / days.clock.steps
        return cls(0.25 * missing, 0.15 * missing)
