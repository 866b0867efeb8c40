"""The keys of `community` that a country's law fixes. docs/communities.md has their sources."""

from typing import Any, Literal

Country = Literal["at", "de", "fr", "es", "it"]

_BEHIND_ONE_CONNECTION = {"network_fee_share": 0.0, "levy_share": 0.0}
_EQUAL_SHARES = {"allocation": "static", "shares": "equal"}
ITALY_SMALL_KW = 200
"""The largest plant that gets the incentive below."""

COUNTRIES: dict[str, dict[str, Any]] = {
    "at": {"interval": "15min", "network_fee_share": 0.43, "levy_share": 0.0},
    "de": {"interval": "15min", **_EQUAL_SHARES, **_BEHIND_ONE_CONNECTION},
    "fr": {"interval": "15min"},
    "es": {
        "interval": "1h",
        **_EQUAL_SHARES,
        **_BEHIND_ONE_CONNECTION,
        "price": 0.0,
        "surplus": "member",
    },
    "it": {
        "interval": "1h",
        "virtual": True,
        "incentive": {
            "per_kwh": 0.08,
            "cap_per_kwh": 0.12,
            "rises_below": 0.18,
            "refund_per_kwh": 0.00848,
        },
    },
}
