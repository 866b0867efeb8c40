import pandas as pd
import pytest

from flexcell.results.export import export
from tests.builders import feeder, home, refusal, scenario, street


def test_a_part_of_the_record_equals_that_part_of_the_whole(run):
    study = street(grid=feeder(), tariff={"buy": 0.3, "sell": 0.1})
    record = {"homes": ["fixed-2", "flex*"], "quantities": ["net_kw", "plan_kw"]}
    whole, part = run(study), run(study | {"record": record})
    for name, column in (("homes", "net_kw"), ("plans", "plan_kw")):
        table = getattr(whole, name)
        wanted = table.loc[table.home != "fixed-1", ["time", "home", column]]
        pd.testing.assert_frame_equal(
            getattr(part, name).astype({"home": str}),
            wanted.astype({"home": str}).reset_index(drop=True),
            check_exact=True,
        )
    assert part.kpis == whole.kpis
    pd.testing.assert_frame_equal(part.total[whole.total.columns], whole.total, check_exact=True)
    pd.testing.assert_frame_equal(part.grid, whole.grid, check_exact=True)
    assert (len(whole.buses), part.buses) == (72, None)


@pytest.mark.report
@pytest.mark.parametrize("record", [{"homes": []}, {"quantities": []}])
def test_with_nothing_recorded_the_totals_and_the_report_remain(run, record):
    whole, bare = run(street()), run(street(record=record))
    assert (len(bare.homes), bare.plans, bare.kpis) == (0, None, whole.kpis)
    assert (bare.path / "report.html").is_file()


@pytest.mark.influxd
def test_influxdb_gets_the_same_part_live_and_from_an_export(run, influx):
    study = street(record={"homes": ["flexible-2"], "quantities": ["soc_kwh", "plan_kw"]})
    live, later = run(study, influx=influx.url), run(study)
    export(later, influx.url)
    points = [influx.points(result.summary["run_id"]) for result in (live, later)]
    assert points[0] == pytest.approx(points[1])
    of_homes = {place[1:3] for place in points[0] if place[1].startswith(("flexible", "fixed"))}
    assert of_homes == {("flexible-2", "soc_kwh"), ("flexible-2", "plan_kw")}


def test_only_a_star_is_special_in_a_name(run):
    homes = [home(name=name) for name in ("a?[1]", "ab1", "a?[1] too")]
    result = run(scenario(*homes, record={"homes": ["a?[1]*"]}))
    assert set(result.homes.home) == {"a?[1]", "a?[1] too"}


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ({"homes": ["fixd-1"]}, 'record.homes.0 is "fixd-1", which fits no home. Did you mean "f'),
        ({"quantities": ["soc"]}, 'record.quantities.0 is "soc"'),
    ],
)
def test_a_name_that_fits_nothing_is_refused(record, message):
    assert message in refusal(street(record=record))
