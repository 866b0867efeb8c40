"""The dashboard of the cars and heat pumps."""

from typing import Any

from grafana.panels import OF_RUN, Line, chart, new_board, selector


def dashboard() -> Any:
    home, pool = "$home", "neighborhood"
    board = new_board("flexcell-loads", "Cars and heat pumps", selector("home", "ess", OF_RUN))
    for title, key in (("Cars", "car"), ("Heat pumps", "heat_pump")):
        board.with_panel(
            chart(
                title,
                "What all of them draw, and what they would draw without any control.",
                Line("Power", f"total_{key}_kw", "meter", pool, "green"),
                Line(
                    "Uncontrolled",
                    f"total_{key}_uncontrolled_kw",
                    "meter",
                    pool,
                    "gray",
                    dashed=True,
                ),
            )
        )
    board.with_panel(
        chart(
            "Car and heat pump of $home",
            "With the temperature at the end of each step.",
            Line("Car", "car_kw", "car", home, "blue"),
            Line("Heat pump", "heat_pump_kw", "heat_pump", home, "red"),
            Line("Indoors", "indoor_c", "heat_pump", home, "purple", "°C"),
        )
    )
    return board.with_panel(
        chart(
            "Indoor temperature",
            "The mean of all recorded homes with a heat pump.",
            Line("Mean", "indoor_c", "heat_pump", None, "purple", "°C"),
        )
    )
