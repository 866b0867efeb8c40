"""Find the keys that have no effect on a run."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Any

from flexcell.errors import KeyPath, dotted, listed
from flexcell.scenario.schema import SYSTEMS, Scenario
from flexcell.scenario.section import Section, Setting
from flexcell.times import parse_duration


def unused_keys(
    scenario: Scenario, launch: str | None = None, is_live: bool | None = None
) -> dict[KeyPath, str]:
    """Each with the reason. What depends on an option that is None counts as used.

    A key that has its default value is as good as absent, and a stored scenario lists all such.
    """
    sections = dict(_sections(scenario, ()))
    systems = [(system, own) for system in SYSTEMS if (own := getattr(scenario, system.key))]
    setting = Setting(
        scenario,
        strategy=scenario.control.strategy if scenario.homes else None,
        plans=bool(scenario.homes) and scenario.control.plans,
        has_systems=any(system.stands_alone for system, _ in systems),
        of_systems={key for system, own in systems for key in system.shared_keys(own, scenario)},
        sections=list(sections.values()),
        launch=launch,
        is_live=is_live,
    )
    unused: dict[KeyPath, str] = {}
    for path, section in sections.items():
        if not section.conditions or is_unused(path, unused):
            continue
        here = replace(setting, path=path)
        for key, (is_used, reason) in section.conditions.items():
            if (key and _is_default(section, key)) or is_used(section, here):
                continue
            if dotted(at := (*path, key) if key else path) not in setting.of_systems:
                unused[at] = reason
                if not key:
                    break
    return unused


def is_unused(path: KeyPath, unused: Collection[KeyPath]) -> bool:
    """Whether `path` is one of `unused`, or lies inside one."""
    return any(path[:length] in unused for length in range(len(path) + 1))


def unused_warnings(unused: dict[KeyPath, str], except_for: Collection[KeyPath] = ()) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for path, reason in unused.items():
        if path not in except_for:
            by_reason.setdefault(reason, []).append(dotted(path))
    return [
        f"{listed(keys)} {'has' if len(keys) == 1 else 'have'} no effect: {reason}."
        for reason, keys in by_reason.items()
    ]


def _sections(value: Any, path: KeyPath) -> Iterator[tuple[KeyPath, Section]]:
    """Each before those inside it."""
    if isinstance(value, Section):
        yield path, value
        for name, field in type(value).model_fields.items():
            yield from _sections(getattr(value, name), (*path, field.alias or name))
    elif isinstance(value, tuple | dict):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _sections(item, (*path, key))


def _is_default(section: Section, key: str) -> bool:
    value = getattr(section, key)
    default = type(section).model_fields[key].get_default(call_default_factory=True)
    return bool(
        value == (parse_duration(default) if isinstance(value, timedelta) and default else default)
    )
