"""The voltage along the feeder."""

from collections.abc import Iterable, Iterator, Mapping

from flexcell.report.assets import Assets, assets_of
from flexcell.report.charts import COLORS, GAP, Chart
from flexcell.report.grid import mark_band
from flexcell.report.shown import Shown

_ENDS = (("max", "highest", 1, "dot"), ("min", "lowest", -1, "solid"))


def voltage_profile(runs: list[Shown]) -> Iterator[Chart]:
    """Several runs would hide each other, so each shows only the way to its worst buses."""
    found = [(run, own) for run in runs if (own := assets_of(run.result)) and own.feeder.parent]
    if not found:
        return
    first = found[0][1]
    which = "Of each bus" if len(runs) == 1 else "On the way to each run's worst buses"
    note = f"{which}: the highest and the lowest voltage of the run."
    chart = Chart("Voltage along the feeder", note, first.unit, kind="map")
    mark_band(chart, first)
    unit, scale = ("m", 1000) if max(first.feeder.distance_km.values()) < 5 else ("km", 1)
    title = {"text": f"{unit} from the supply"}
    chart.layout |= {"hovermode": "closest", "xaxis": {"title": title}}
    for run, assets in found:
        feeder, digits = assets.feeder, 1 if assets.is_in_volts else 3
        lines = [(f"{run.label}, " * (len(runs) > 1), "", run.color)]
        if assets.is_by_phase and len(runs) == 1:
            lines = [(f"phase {p}, ", f"{p}_", own) for p, own in zip("abc", COLORS, strict=False)]
        for label, phase, color in lines:
            for end, name, sign, dash in _ENDS:
                if not (values := _values(assets, f"voltage_{phase}{end}_v")):
                    continue
                shown: Iterable[int] = values
                if len(runs) > 1:
                    shown = feeder.path(max(values, key=lambda bus: sign * values[bus]))
                order = _strokes(values.keys() & shown, feeder.parent)
                chart.points(
                    label + name,
                    [
                        GAP if b is None else (scale * feeder.distance_km[b], values[b])
                        for b in order
                    ],
                    [
                        f"{assets.bus_rows[b]['label']}: {values[b]:.{digits}f} {assets.unit}"
                        if b is not None
                        else ""
                        for b in order
                    ],
                    mode="lines+markers" if len(values) < 300 else "lines",
                    line={"color": color, "dash": dash, "width": 1.2},
                    marker={"size": 4 if len(order) < 100 else 2},
                )
    yield from [chart] * bool(chart.data)


def _values(assets: Assets, column: str) -> dict[int, float]:
    """A chart in volts has only the buses of the homes' voltage level."""
    buses = assets.buses.loc[list(assets.feeder.distance_km)].dropna(subset=column)
    if not assets.is_in_volts:
        return dict(zip(buses.index, buses[column] / buses.rated_v, strict=True))
    homes = assets.buses.loc[assets.customers.bus]
    is_level = buses.rated_v.isin(homes.rated_v) | (
        buses.is_declared & bool(homes.is_declared.all())
    )
    return dict(zip(buses.index[is_level], buses[column][is_level], strict=True))


def _strokes(buses: set[int], parent: Mapping[int, int]) -> list[int | None]:
    """Lines that join these buses, each from a far end to one that is drawn. None parts them."""
    left, order = set(buses), list[int | None]()
    for bus in reversed(parent):
        if bus in left:
            while bus in left:
                left.remove(bus)
                order.append(bus)
                bus = parent.get(bus, -1)
            order += [bus, None] if bus in buses else [None]
    return order
