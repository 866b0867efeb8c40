"""The dashboard of the grid."""

from typing import Any

from grafana.panels import EACH, OF_RUN, Line, chart, new_board, selector


def dashboard() -> Any:
    buses = selector("bus", "grid", f'{OF_RUN} AND "slug" =~ /^bus-/')
    board = new_board("flexcell-grid", "Grid", buses)
    for panel in (
        chart(
            "Voltage",
            "The extremes over all buses, and the chosen bus. A failed power flow has no value, so "
            "the lines keep their last one there.",
            Line("Highest", "vm_max_pu", "grid", "grid", "red", "pu"),
            Line("Lowest", "vm_min_pu", "grid", "grid", "blue", "pu"),
            Line("Chosen bus", "vm_pu", "grid", "$bus", "green", "pu"),
            Line("Upper limit", "vm_max_pu", "grid", "limits", "red", "pu", dashed=True),
            Line("Lower limit", "vm_min_pu", "grid", "limits", "blue", "pu", dashed=True),
        ),
        chart(
            "Loading",
            "Of the most loaded line, transformer and rated switch.",
            Line("Line", "line_loading_max_pct", "grid", "grid", "blue", "%"),
            Line("Transformer", "trafo_loading_max_pct", "grid", "grid", "orange", "%"),
            Line("Switch", "switch_loading_max_pct", "grid", "grid", "purple", "%"),
            Line("Limit", "loading_pct", "grid", "limits", "red", "%", dashed=True),
        ),
        chart(
            "Violations",
            "How many elements are beyond a limit. A failed power flow is a violation too, and has "
            "its own panel.",
            Line("Buses", "buses_violated", "grid", "grid", "red", ""),
            Line("Lines and transformers", "branches_violated", "grid", "grid", "orange", ""),
        ),
        chart(
            "Phases of $bus",
            "Only a run with three_phase has these.",
            Line("a", "vm_a_pu", "grid", "$bus", "orange", "pu"),
            Line("b", "vm_b_pu", "grid", "$bus", "green", "pu"),
            Line("c", "vm_c_pu", "grid", "$bus", "purple", "pu"),
            Line("Highest unbalance", "unbalance_max_pct", "grid", "grid", "red", "%", dashed=True),
        ),
        chart(
            "Inverters",
            "What all PV inverters together draw under volt_var.",
            Line("Reactive", "total_inverter_kvar", "meter", "neighborhood", "blue", "kvar"),
        ),
        chart(
            "Taps",
            "Each transformer's position under tap_changer.",
            Line("$tag_entity", "tap_pos", "grid", EACH, unit=""),
        ),
        chart(
            "Supply",
            "Drawn from the upstream grid.",
            Line("Active", "p_kw", "grid", "grid", "green"),
            Line("Reactive (kvar)", "q_kvar", "grid", "grid", "orange"),
            Line("Losses", "loss_kw", "grid", "grid", "red"),
        ),
        chart(
            "Failed power flows",
            "1 where a step did not converge. The other panels' lines keep their last value there.",
            Line("Failed", "1 - converged", "grid", "grid", "red", ""),
        ),
    ):
        board.with_panel(panel)
    return board
