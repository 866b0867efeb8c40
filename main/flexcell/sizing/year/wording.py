"""How a year was completed, in words."""

from collections.abc import Iterator

from flexcell.errors import listed
from flexcell.sizing.year.climate import Climate
from flexcell.sizing.year.days import Days
from flexcell.sizing.year.filling import Filled
from flexcell.times import DAY_S

_GIVE_WEATHER = "--weather, or a scenario's key weather, gives a year of the site's own."


def facts(days: Days, year: Filled, climate: Climate, *, has_meter: bool) -> Iterator[str]:
    first, last = days.dates[days.of_step[[days.clock.warmup_steps, days.known_steps - 1]]]
    missing = round((days.clock.steps - days.known_steps) * days.clock.step_s / DAY_S)
    yield (
        f"Measured: {first} to {last}. The year's other {missing} days are estimated, each from a "
        "measured day of the same weekday and a like season."
    )
    if year.latitude_deg is None:
        yield "The site is unknown, so their load keeps the measured level. Give its time zone."
        return
    side = "north" if year.latitude_deg >= 0 else "south"
    place = f"{5 * round(abs(year.latitude_deg) / 5)} degrees {side}"
    yield (
        f"Their load follows the measured trend and the usual seasons at about {place}. Heating "
        "or cooling that did not run in the measured months is missing."
    )
    if not climate.latitude:
        yield "Only the PV tells that latitude, so the range is wide. Give the home's time zone."
    if year.roofs:
        roof = f"a roof that is fitted to the clearest hours{' of feed-in' if has_meter else ''}"
        clouds = f"a plain model of the seasons' clouds. {_GIVE_WEATHER}"
        if climate.pv_kw:
            clouds = "the seasons' clouds in the site's weather."
        yield f"Their PV is that of {roof}, under {clouds}"
    if year.repeated:
        yield f"No PV, as it runs at night, and so repeated as it is: {listed(year.repeated)}."
