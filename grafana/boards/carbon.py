"""The dashboard of the emissions."""

from typing import Any

from grafana.panels import Line, chart, new_board


def dashboard() -> Any:
    pool = "neighborhood"
    intensity = Line("Intensity", "carbon_g_per_kwh", "meter", pool, "purple", "g/kWh")
    board = new_board("flexcell-carbon", "Carbon")
    board.with_panel(chart("Carbon intensity", "Of a kWh from the grid.", intensity))
    return board.with_panel(
        chart(
            "Emissions",
            "In each step, of all homes and sites together. Export is not subtracted.",
            Line("Import", "co2_kg", "meter", pool, "red", "kg"),
            Line("Displaced by export", "co2_export_kg", "meter", pool, "green", "kg"),
        )
    )
