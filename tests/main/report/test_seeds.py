from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import flexcell
from flexcell.report.seeds import Seeds
from tests.builders import home, scenario
from tests.controllers import TARIFF
from tests.sweeps import single_kpis

NOISY = scenario(
    home(count=3, load={"profile": "household", "annual_kwh": 4000}),
    tariff=TARIFF,
    seed=5,
    step="1h",
    duration="2d",
)


def seeds_of(**peaks_kw):
    rows = [
        {"strategy": label, "seed": seed, "peak_import_kw": peak_kw}
        for label, peaks in peaks_kw.items()
        for seed, peak_kw in enumerate(peaks)
    ]
    return Seeds(pd.DataFrame(rows))


@pytest.mark.report
def test_each_seed_has_the_kpis_of_its_run_and_the_intervals_are_those_of_a_paired_t_test(run, cli):
    Path("street.yaml").write_text(yaml.safe_dump(NOISY))
    printed = cli("compare", "--strategies=none,self_consumption", "--seeds=4", "--out=out").stdout
    table = pd.read_parquet("out/seeds.parquet").set_index(["strategy", "seed"])
    for (strategy, seed), row in table.iterrows():
        kpis = run(NOISY, overrides={"seed": seed, "control.strategy": strategy}, report=False)
        assert row.dropna().to_dict() == {
            k: v for k, v in single_kpis(kpis).items() if v is not None
        }
    assert table.loc["none"].index.tolist() == [5, 6, 7, 8]
    found = pd.read_parquet("out/differences.parquet").set_index(["strategy", "against", "kpi"])
    costs = table.cost["self_consumption"], table.cost["none"]
    low, high = stats.ttest_rel(*costs).confidence_interval()
    expected = [costs[0].mean(), (low + high) / 2, low, high]
    assert found.loc["self_consumption", "none", "cost"].tolist() == pytest.approx(expected)
    assert cli("report", "out").exit_code == 0
    for text in (printed, Path("out/report.html").read_text("utf-8")):
        assert f"({low:+.2f} to {high:+.2f})" in text
        assert "Means over the seeds 5 to 8." in text


def test_the_function_gives_the_means():
    table = flexcell.compare(NOISY, ["none", "local"], "out", seeds=2, report=False)
    assert table.cost["local"] == pd.read_parquet("out/seeds.parquet").cost[1::2].mean()
    flexcell.compare(NOISY, ["none", "local"], "out", overwrite=True, report=False)
    assert not Path("out/seeds.parquet").exists()


def test_a_winner_is_ahead_of_each_other_one_beyond_chance():
    base = np.array([10.0, 30, 20, 50])
    close, behind = base + np.array([1, -0.5, 0.8, -0.2]), base + np.array([1, 1.2, 0.9, 1.1])
    assert seeds_of(a=base, c=behind).sentence() == "Lowest peak import: a."
    assert seeds_of(a=base, b=close, c=behind).sentence() == (
        "No winner for the peak import: a and b do not differ beyond chance."
    )
    assert seeds_of(a=base, b=base + 1e-12).sentence().startswith("No winner")
    assert seeds_of(a=[1], b=[2]).sentence().startswith("No winner")
    assert "All seeds give the same" in seeds_of(a=[1, 1], b=[2, 2]).about()


def test_of_equal_strategies_one_in_twenty_comparisons_names_a_winner():
    draws = np.random.default_rng(1).normal(50, 5, (200, 2, 4))
    wins = sum(seeds_of(a=a, b=b).sentence().startswith("Lowest") for a, b in draws)
    assert 3 <= wins <= 19
