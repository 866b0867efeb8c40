"""The dashboard of the homes and their coordinator."""

from typing import Any

from grafana.panels import OF_RUN, Line, chart, new_board, selector


def dashboard() -> Any:
    home, pool = "$home", "neighborhood"
    board = new_board("flexcell", "Neighbourhood", selector("home", "ess", OF_RUN))
    board.with_panel(
        chart(
            "The plan of $home",
            "What the home meant to do at each step. Ahead of the run, its latest plan.",
            Line("Plan", "plan_kw", "optimizer", home, "green"),
            Line("Lowest", "plan_kw + flex_min_kw", "optimizer", home, "blue", dashed=True),
            Line("Highest", "plan_kw + flex_max_kw", "optimizer", home, "red", dashed=True),
            Line("Set point", "net_setpoint_kw", "optimizer", home, "orange"),
            Line("Planned charge", "plan_soc_kwh", "optimizer", home, "purple", "kWh"),
        )
    )
    board.with_panel(
        chart(
            "Coordinator",
            "The sum of all plans, the change that was asked for, and what both add up to.",
            Line("Forecast", "total_plan_kw", "coordinator", pool, "blue"),
            Line("Request", "total_request_kw", "coordinator", pool, "orange"),
            Line("Result", "total_plan_kw + total_request_kw", "coordinator", pool, "green"),
            Line("Planned charge", "total_plan_soc_kwh", "coordinator", pool, "purple", "kWh"),
        )
    )
    board.with_panel(
        chart(
            "Power of $home",
            "Net power is positive when importing.",
            Line("Net", "net_kw", "meter", home, "green"),
            Line("Load", "load_kw", "timeseries", home, "blue"),
            Line("PV", "pv_kw", "timeseries", home, "yellow"),
            Line("Reactive (kvar)", "q_kvar", "meter", home, "orange"),
            Line("Charge", "soc_kwh", "ess", home, "purple", "kWh"),
        )
    )
    return board.with_panel(
        chart(
            "Power of the neighbourhood",
            "The sum over all homes, without grid losses.",
            Line("Net", "total_net_kw", "meter", pool, "green"),
            Line(
                "No batteries",
                "total_net_kw - total_battery_kw",
                "meter",
                pool,
                "gray",
                dashed=True,
            ),
            Line("Load", "total_load_kw", "meter", pool, "blue"),
            Line("Reactive (kvar)", "total_q_kvar", "meter", pool, "orange"),
            Line("Battery losses", "total_battery_loss_kw", "meter", pool, "red"),
            Line("Charge", "total_soc_kwh", "meter", pool, "purple", "kWh"),
        )
    )
