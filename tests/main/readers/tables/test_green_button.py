from pathlib import Path

import pytest

from tests.files import assert_reads, refused

START_S = 1736899200


def entry(content, **links):
    tags = "".join(f'<link rel="{rel}" href="{href}"/>' for rel, href in links.items())
    return f"<entry>{tags}<content>{content}</content></entry>|"


def kind(name="T", uom=72, **fields):
    tags = "".join(f"<{key}>{value}</{key}>" for key, value in {"uom": uom, **fields}.items())
    return entry(f"<ReadingType>{tags}</ReadingType>", self=f"ReadingType/{name}")


def block(*values, first=0, length_s=3600, owner="T"):
    readings = "".join(
        f"<IntervalReading><cost>7</cost><timePeriod><duration>{length_s}</duration>"
        f"<start>{START_S + n * length_s}</start></timePeriod><value>{value}</value>"
        "</IntervalReading>"
        for n, value in enumerate(values, first)
    )
    span = f"<interval><duration>86400</duration><start>{START_S}</start></interval>"
    address = f"MeterReading/{owner}/IntervalBlock/{first}"
    return entry(f"<IntervalBlock>{span}{readings}</IntervalBlock>", self=address)


def reading(name):
    return entry("<MeterReading/>", self=f"MeterReading/{name}", related=f"ReadingType/{name}")


def feed(*entries):
    return f'<?xml version="1.0"?>|<feed xmlns:e="http://naesb.org/espi">|{"".join(entries)}</feed>'


WH = block(1000, 2000, 3000)
PLAIN = feed(kind(), WH)
OTHER = reading("O") + reading("T") + kind() + WH
FEEDS = {
    "plain": PLAIN,
    "prefixes": PLAIN.replace("<Interval", "<e:Interval").replace("</Interval", "</e:Interval"),
    "a multiplier": feed(kind(powerOfTenMultiplier=3), block(1, 2, 3)),
    "the type last": feed(WH, kind()),
    "blocks out of order": feed(kind(), block(3000, first=2), block(1000, 2000)),
    "power": feed(kind(uom=38), WH),
    "with gas": feed(kind("O", uom=169), block(9, 9, owner="O"), OTHER),
    "with daily sums": feed(kind("O"), block(6000, 1, length_s=86400, owner="O"), OTHER),
    "with demand": feed(kind("O", uom=38), block(9, 9, owner="O"), OTHER),
}


@pytest.mark.parametrize("text", FEEDS.values(), ids=FEEDS)
def test_the_readings_of_electricity_are_read_in_utc(text):
    assert_reads(text)


@pytest.mark.parametrize(
    ("codes", "value", "warns"),
    [
        ([17], 2, None),
        ([8], 2, "IntervalReading 2 is estimated"),
        ([14, 10], float("nan"), "IntervalReading 2 is marked as questionable"),
        (["invalid"], float("nan"), "is a gap"),
    ],
)
def test_a_reading_that_failed_a_check_is_a_gap(codes, value, warns):
    tags = "".join(f"<ReadingQuality><quality>{n}</quality></ReadingQuality>" for n in codes)
    assert_reads(PLAIN.replace("<value>2000", f"{tags}<value>2000"), [1, value, 3], warns=warns)


def test_one_direction_must_be_named():
    text = feed(kind("O", flowDirection=19), block(0, 500, 0, owner="O"), OTHER)
    assert '"flow=received" (export), "flow=delivered" (import)' in refused(text)
    assert_reads(text, [0, 0.5, 0], where="flow=received")
    assert_reads(text, where="flow=delivered")


@pytest.mark.parametrize("entity", ['"2000"', 'SYSTEM "value.txt"'])
def test_no_entity_is_expanded(entity):
    Path("value.txt").write_text("2000")
    text = PLAIN.replace("|", f"|<!DOCTYPE feed [<!ENTITY v {entity}>]>|", 1)
    assert "meter.csv:2: a DOCTYPE is not read" in refused(text.replace(">2000<", ">&v;<"))


@pytest.mark.parametrize(
    ("text", "part"),
    [
        (feed(kind()), "has no interval readings"),
        (feed(kind(uom=169), WH), "has only gas"),
        (feed(WH), "has no unit"),
        (PLAIN.replace(">2000<", ">x<"), 'meter.csv:4: IntervalReading 2: "x" is no value'),
        (PLAIN[:-40], "the XML is cut off"),
        (PLAIN.replace("</uom>", ""), "meter.csv:3: this is no valid XML (mismatched tag)"),
    ],
    ids=range(6),
)
def test_a_feed_without_a_sound_series_is_refused(text, part):
    assert part in refused(text)
