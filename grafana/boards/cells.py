"""The dashboard of the energy cells."""

from typing import Any

from flexcell.results.cells import SYSTEM
from grafana.panels import EACH, OF_RUN, Line, chart, new_board, selector


def dashboard() -> Any:
    board = new_board(str(SYSTEM.dashboard), "Energy cells", selector("cell", "cells", OF_RUN))
    for panel in (
        chart(
            "Power over hierarchical controllers",
            "Measure (a). The less, the more is settled nearby.",
            Line("Mean", "hc_power_kw", "cells", None, "blue"),
            Line("Chosen cell", "hc_power_kw", "cells", "$cell", "green"),
        ),
        chart(
            "Settled with neighbours",
            "Measure (b): the mean share of a local controller's flow.",
            Line("Import", "local_import_pct", "cells", None, "blue", "%"),
            Line("Export", "local_export_pct", "cells", None, "orange", "%"),
        ),
        chart(
            "Unresolved power",
            "Measure (c): what the root imports, and the charge of all stores.",
            Line("Unresolved", "unresolved_kw", "cells", None, "green"),
            Line("Charge", "total_soc_kwh", "meter", "neighborhood", "purple", "kWh"),
        ),
        chart(
            "Flows of $cell",
            "Positive into the cell.",
            Line("From its parent", "from_parent_kw", "cells", "$cell", "green"),
            Line("From neighbours", "from_neighbors_kw", "cells", "$cell", "blue"),
            Line("To neighbours", "0 - to_neighbors_kw", "cells", "$cell", "orange"),
        ),
        chart(
            "Unresolved power of further carriers",
            "With several carriers. Above 0 is unmet demand, or fuel from outside.",
            Line("$tag_entity", "unresolved_kw", "cells.carriers", EACH),
        ),
        chart(
            "Converters by carrier",
            "With several carriers: what all converters give, less what they take.",
            Line("$tag_entity", "from_converters_kw - to_converters_kw", "cells.carriers", EACH),
        ),
        chart(
            "Stores of further carriers",
            "With several carriers: the charge of all stores of each.",
            Line("$tag_entity", "soc_kwh", "cells.carriers", EACH, unit="kWh"),
        ),
    ):
        board.with_panel(panel)
    return board
