"""All tables that a run folder may hold."""

from flexcell.results.system import SystemTable
from flexcell.systems import declared_in

OF_SYSTEMS: tuple[SystemTable, ...] = tuple(
    table for system in declared_in("flexcell.results").values() for table in system.tables
)
TABLES = (
    "homes", "total", "ratings", "grid", "buses", "placement", "prices", "plans", "coordination",
    "signals", "sites", "sessions", "weather", "carbon", "forecast_errors", "branches",
    "violations", "network", "customers", "taps", "home_limits", "congestion", "home_prices",
    "home_tariffs", "messages", "home_messages", *(table.name for table in OF_SYSTEMS),
)  # fmt: skip
REWRITTEN = ("violations", "network", "customers", "statements", "forecast_errors")
"""The tables that sum up all steps so far. Each has one part, which is replaced now and then."""
