"""The dashboard of the grid."""

from typing import Any

from grafana.panels import EACH, OF_RUN, Line, chart, new_board, selector


def dashboard() -> Any:
    buses = selector("bus", "grid", f'{OF_RUN} AND "slug" =~ /^bus-/')
    branches = selector("branch", "grid", f'{OF_RUN} AND "slug" =~ /^(line|trafo|trafo3w|switch)-/')
    board = new_board("flexcell-grid", "Grid", buses, branches)
    for panel in (
        chart(
            "Voltage at the homes",
            "The extremes over what the homes get, from their own phases to the neutral. Limits "
            "that are given in pu are in the panel Voltage.",
            Line("Highest", "voltage_max_v", "grid", "grid", "red", "V"),
            Line("Lowest", "voltage_min_v", "grid", "grid", "blue", "V"),
            Line("Upper limit", "voltage_max_v", "grid", "limits", "red", "V", dashed=True),
            Line("Lower limit", "voltage_min_v", "grid", "limits", "blue", "V", dashed=True),
        ),
        chart(
            "Voltage",
            "The worst phases of all buses. Limits that are given in volts are in the panel of the "
            "homes. A failed power flow has no value, so the lines keep their last one there.",
            Line("Highest", "vm_max_pu", "grid", "grid", "red", "pu"),
            Line("Lowest", "vm_min_pu", "grid", "grid", "blue", "pu"),
            Line("Upper limit", "vm_max_pu", "grid", "limits", "red", "pu", dashed=True),
            Line("Lower limit", "vm_min_pu", "grid", "limits", "blue", "pu", dashed=True),
        ),
        chart(
            "Loading",
            "Of the most loaded line, transformer and rated switch, in its worst phase. A line "
            "without an ampacity is unchecked, and does not count.",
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
            Line("Too low", "buses_too_low", "grid", "grid", "blue", "", dashed=True),
            Line("Too high", "buses_too_high", "grid", "grid", "purple", "", dashed=True),
            Line("Lines and transformers", "branches_violated", "grid", "grid", "orange", ""),
        ),
        chart(
            "Volts of $bus by phase",
            "From each phase to the neutral. Only a run with three_phase has these.",
            Line("a", "voltage_a_v", "grid", "$bus", "orange", "V"),
            Line("b", "voltage_b_v", "grid", "$bus", "green", "V"),
            Line("c", "voltage_c_v", "grid", "$bus", "purple", "V"),
        ),
        chart(
            "Phases of $bus",
            "Only a run with three_phase has a, b and c. Without it, all three are the positive "
            "sequence.",
            Line("a", "vm_a_pu", "grid", "$bus", "orange", "pu"),
            Line("b", "vm_b_pu", "grid", "$bus", "green", "pu"),
            Line("c", "vm_c_pu", "grid", "$bus", "purple", "pu"),
            Line("Positive sequence", "vm_pu", "grid", "$bus", "gray", "pu", dashed=True),
            Line("Highest unbalance", "unbalance_max_pct", "grid", "grid", "red", "%", dashed=True),
        ),
        chart(
            "Currents of $branch",
            "Only a run with three_phase has these. A transformer's are those of its low side, and "
            "its n is the highest of its other side, referred to the low one.",
            Line("a", "current_a_a", "grid", "$branch", "orange", "A"),
            Line("b", "current_b_a", "grid", "$branch", "green", "A"),
            Line("c", "current_c_a", "grid", "$branch", "purple", "A"),
            Line("n", "current_n_a", "grid", "$branch", "blue", "A"),
            Line("Loading", "loading_pct", "grid", "$branch", "red", "%", dashed=True),
        ),
        chart(
            "Voltage rise",
            "From feeding in, in the worst phase. Only a run with voltage_rise_pct has it.",
            Line("Highest", "voltage_rise_max_pct", "grid", "grid", "orange", "%"),
            Line("Chosen bus", "rise_pct", "grid", "$bus", "green", "%"),
            Line("Limit", "voltage_rise_pct", "grid", "limits", "red", "%", dashed=True),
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
