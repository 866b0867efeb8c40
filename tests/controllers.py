"""Streets and strategies for the tests of users' own controllers."""

from pathlib import Path

from tests.builders import home, scenario

DECIDE = "def decide(now):\n    return now.pv_kw - now.load_kw\n"
TARIFF = {
    "buy": {"00:00": 0.2, "06:00": 0.35},
    "sell": 0.08,
    "wear_per_kwh": 0.02,
    "demand_charge_per_kw": 2,
    "standing_charge_per_day": 0.4,
}


def decide(now):
    return now.pv_kw - now.load_kw


def beside(code=DECIDE, name="mine"):
    Path(f"{name}.py").parent.mkdir(exist_ok=True)
    Path(f"{name}.py").write_text(code)


def unlike(strategy=None, **keys):
    """Homes whose loads and batteries differ, and one without a battery."""
    load = {"profile": "h0", "annual_kwh": {"between": [3000, 9000]}, "noise_kw": 0.1}
    battery = {"capacity_kwh": {"between": [4, 12]}, "power_kw": 3, "efficiency": 0.9}
    pv = {"profile": "bell", "peak_kw": 6}
    homes = home(count=3, load=load, pv=pv, battery=battery), home(name="plain", battery=None)
    return scenario(*homes, **({"control": {"strategy": strategy}} if strategy else {}) | keys)


def electrified(strategy=None, **keys):
    """With cars and heat pumps too."""
    study = unlike(strategy, **{"weather": {"reference": "potsdam"}} | keys)
    study["homes"][0] |= {
        "car": {"power_kw": 11, "annual_kwh": 6000, "share": 0.7},
        "heat_pump": {"heat_loss_kw_per_k": 0.2, "hot_water_kwh_per_day": 6, "share": 0.7},
    }
    return study


def by_home(result, column):
    """With a row for each step."""
    return result.homes[column].to_numpy().reshape(len(result.total), -1)
