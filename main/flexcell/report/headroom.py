"""What the page and the terminal say about each home's headroom, and to an applicant."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from flexcell.report.answer import Answer, Cell
from flexcell.report.assets import Row, records, study_assets
from flexcell.report.charts import Chart
from flexcell.report.limits import LIMITS, hours_text, limits_text, phase_text
from flexcell.report.listings import MOST_ROWS, Listing
from flexcell.report.planning_maps import LEAST_KW, headroom_map, works_map
from flexcell.report.prices import money
from flexcell.report.studies import ALMOST_A_YEAR_DAYS, StudyPage
from flexcell.report.verdict import unchecked_text
from flexcell.report.words import counted, joined, period_text
from flexcell.report.works import budget, summary, works_of

if TYPE_CHECKING:
    import pandas as pd

_VERBS = {"import": "draw", "export": "feed in"}
_TIGHTEST, _UNBALANCE_KW = 5, 4.6


class Headrooms(StudyPage):
    def __init__(self, table: pd.DataFrame) -> None:
        self.attrs, self._assets = table.attrs, study_assets(table.attrs)
        homes = records(table)
        self._ranked = {side: sorted(homes, key=lambda h: h[f"{side}_kw"]) for side in _VERBS}
        self._works = works_of(self.attrs["works"], self._assets)
        self._answer = answer = self.attrs["applicant"] or {}
        self._asked = {side: answer[side] for side in _VERBS if side in answer}
        self._applicant = next((home for home in homes if home["home"] == answer.get("home")), None)

    def page(self) -> dict[str, Any]:
        homes = sorted(self._ranked["import"], key=lambda h: min(h["import_kw"], h["export_kw"]))
        note = "The tightest first."
        note += f" These are {MOST_ROWS}, and headroom.parquet has all." * (len(homes) > MOST_ROWS)
        every = Listing(f"All homes ({len(homes):,})", note, self._table(homes[:MOST_ROWS]), True)
        return super().page() | {
            "is_by_phase": self._assets.is_by_phase,
            "timezone": self.attrs["timezone"],
            "listings": [every, *self.budgets(MOST_ROWS)],
        }

    def about(self) -> str:
        attrs, limits = self.attrs, limits_text(self.attrs["limits"], self._assets)
        homes = f"{counted(attrs['homes'], 'home')} under {attrs['strategies'][0]}"
        return f"{homes}, {attrs['span']}. The limits are {limits}."

    def sentences(self) -> Iterator[str]:
        if self._applicant:
            yield from self._to_applicant(self._applicant)
        else:
            yield f"A home can {joined([self._range(side) for side in _VERBS])}."
            yield from filter(None, map(self._tightest, _VERBS))
        named = [self._applicant] if self._applicant else self._ranked["import"]
        if self._assets.is_by_phase and any("_max_" in str(own["import_limit"]) for own in named):
            yield "Power that is drawn on one phase can raise the voltage of another."
        yield (
            "Headroom is the most that one home alone could add in every simulated step, with the "
            "others as they were. Several homes cannot all use theirs."
        )

    def alerts(self) -> Iterator[str]:
        if broken_h := self.attrs["violation_h"]:
            yield (
                f"The grid already breaks a limit for {hours_text(broken_h)}. A home that would "
                "make that worse has no headroom."
            )
        if self.attrs["days"] < ALMOST_A_YEAR_DAYS:
            yield (
                f"This holds only for the {period_text(self.attrs['days'])} simulated. Other days "
                "may allow less. For a year, add --set duration=365d."
            )
        if unchecked := self.attrs["lines_unchecked"]:
            yield f"{unchecked_text(unchecked)}, so the headroom may be too high."
        most_kw = max((own["asked_kw"] for own in self._asked.values()), default=0)
        if most_kw > _UNBALANCE_KW and len(phase := self._phases(self._applicant or {})) == 1:
            yield (
                f"{most_kw:g} kW would be on phase {phase} alone. Many operators allow at most "
                f"{_UNBALANCE_KW} kW on one phase, which is no part of this answer."
            )

    def figures(self) -> Answer:
        """The applicant, or else the tightest homes for import and for export."""
        tightest = [home for own in self._ranked.values() for home in own[:_TIGHTEST]]
        return self._table([self._applicant] if self._applicant else tightest)

    def budgets(self, most: int) -> Iterator[Listing]:
        if self._works:
            note = "works.parquet has each one's entry for grid.changes, in the column change."
            yield Listing("The cheapest works", note, budget(self._works, self.attrs, most))

    def charts(self) -> Iterator[Chart]:
        if not self._assets.feeder.parent:
            return
        if self._works:
            yield works_map(self._assets, "Map of the works", self._works, self._applicant)
        for side, homes in self._ranked.items():
            powers = (headroom_text(home[f"{side}_kw"]) for home in homes)
            texts = [
                f"{home['home']}: {power}, limited by {self._cause(home, side)}"
                for home, power in zip(homes, powers, strict=True)
            ]
            yield headroom_map(self._assets, side, homes, texts)

    def _to_applicant(self, home: Row) -> Iterator[str]:
        answer, name = self._answer, home["home"]
        short = {side: own for side, own in self._asked.items() if own["limited_h"]}
        wanted = {
            side: f"{_VERBS[side]} {own['asked_kw']:g} kW" for side, own in self._asked.items()
        }
        if answer["fits"]:
            yield f"Yes: {name} can {' or '.join(wanted.values())} more, as a firm connection."
            return
        refused = " or ".join(wanted[side] for side in short)
        yield f"No: {name} cannot {refused} more as a firm connection."
        for side in self._asked:
            if not (own := short.get(side)):
                yield f"It can {wanted[side]} more."
                continue
            firm = f"Its firm headroom for {side} is {headroom_text(own['firm_kw'])}"
            yield f"{firm}, limited by {self._cause(home, side)}."
            yield (
                f"A flexible connection would limit it for {hours_text(own['limited_h'])} of "
                f"{hours_text(answer['hours'])}, and withhold {own['withheld_kwh']:,.1f} kWh if "
                "it wants the full power in every step."
            )
        if self._works:
            cost = sum(work.row["cost"] for work in self._works)
            costs = f"The cheapest works that make it a yes cost {money(cost, self.attrs)}"
            yield f"{costs}: {summary(self._works)}."
            if anyway := answer.get("cost_anyway"):
                yield (
                    f"The grid needs works for {money(anyway, self.attrs)} without this applicant, "
                    f"who adds {money(round(cost) - round(anyway), self.attrs)}."
                )
        if reason := answer.get("no_works"):
            which = "for the grid without it" if self._works else "that make it a yes"
            yield f"No works were found {which}. {reason}"

    def _range(self, side: str) -> str:
        low, high = (self._ranked[side][end][f"{side}_kw"] for end in (0, -1))
        if low == math.inf:
            return f"{_VERBS[side]} any power"
        if high == math.inf:
            return f"{_VERBS[side]} at least {headroom_text(low)} more"
        lowest = f"{headroom_text(low).removesuffix(' kW')} to " * (
            headroom_text(low) != headroom_text(high)
        )
        return f"{_VERBS[side]} {lowest}{headroom_text(high)} more"

    def _tightest(self, side: str) -> str:
        homes = self._ranked[side]
        if (first := homes[0])[f"{side}_kw"] == math.inf:
            return ""
        if len(none := [home for home in homes if home[f"{side}_kw"] < LEAST_KW]) > 1:
            (cause, _), *others = Counter(self._cause(home, side) for home in none).most_common()
            who = f"{len(none):,} of the {len(homes):,} homes have no headroom for {side}"
            return f"{who}, {'most often ' * bool(others)}because of {cause}."
        return f"For {side}, {first['home']} has the least, limited by {self._cause(first, side)}."

    def _element(self, home: Row, side: str) -> str:
        key = home[f"{side}_element"], home[f"{side}_index"]
        return str(self._assets.label_of.get(key, home[f"{side}_limited_by"]))

    def _cause(self, home: Row, side: str) -> str:
        if home[f"{side}_kw"] == math.inf:
            return "nothing"
        if home[f"{side}_limit"] == "converged":
            return LIMITS["converged"].template
        return f"{_limit(home, side)} at {self._element(home, side)}"

    def _phases(self, home: Row) -> str:
        """Its own, of those that its bus has. Empty on a balanced grid."""
        if not isinstance(own := home.get("phases"), str):
            return ""
        return self._assets.phases(self._assets.bus_rows[home["bus"]]) if own == "abc" else own

    def _table(self, homes: Sequence[Row]) -> Answer:
        rows = {}
        for home in homes:
            phases = self._phases(home)
            at = Cell(self._assets.label_of["bus", home["bus"]], note=phases and f"on {phases}")
            rows[home["home"]] = [at]
            for side in _VERBS:
                cells = [Cell(headroom_text(kw := home[f"{side}_kw"])), Cell("nothing")]
                if kw < math.inf:
                    time = home[f"{side}_time"].tz_convert(self.attrs["timezone"])
                    cause = Cell(self._element(home, side), note=_limit(home, side))
                    cells = [Cell(headroom_text(kw), note=f"{time:%Y-%m-%d %H:%M}"), cause]
                rows[home["home"]] += cells
        return Answer(["At", "Import", "Limited by", "Export", "Limited by"], rows)


def _limit(home: Row, side: str) -> str:
    phase = phase_text({"phase": home[f"{side}_phase"]})
    return f"{LIMITS[home[f'{side}_limit']].noun} {phase}".strip()


def headroom_text(kw: float) -> str:
    """Rounded down, as more would break a limit."""
    if kw == math.inf:
        return "no limit"
    return "0 kW" if kw < LEAST_KW else f"{math.floor(10 * kw + 1e-9) / 10:,.1f} kW"
