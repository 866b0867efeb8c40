"""TMY3 files. Their stamps end their intervals, in the site's standard time."""

import re

from flexcell.readers.tables import Table
from flexcell.readers.weather.records import Records, step_of, usable
from flexcell.readers.weather.rows import dated_rows, number
from flexcell.times import HOUR_S

_NAMES = {
    "ghi": "GHI (W/m^2)",
    "dni": "DNI (W/m^2)",
    "dhi": "DHI (W/m^2)",
    "temp_air": "Dry-bulb (C)",
    "wind_speed": "Wspd (m/s)",
}
_COLUMN = re.compile(r'[,;\t][ "]*GHI \(W/m\^2\)', re.IGNORECASE)


def is_tmy3(head: str) -> bool:
    return bool(_COLUMN.search(head))


def read_tmy3(table: Table) -> Records:
    ends_s, lines, values = dated_rows(table, _NAMES)
    site = next((row for row in table.header.preamble if len(row) > 5), [""] * 6)
    offset_h, latitude, longitude = map(number, site[3:6])
    step_s = step_of(ends_s)
    return Records(
        table.path,
        "TMY3",
        latitude,
        longitude,
        ends_s - step_s,
        lines,
        usable(values),
        step_s=step_s,
        sampled_s=step_s / 2,
        utc_offset_s=HOUR_S * offset_h,
    )
