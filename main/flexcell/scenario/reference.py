"""The manual's page of keys, from the schema. `make generate` writes it to docs/keys.md.

A section with a `heading` gets a table. Any other stands in the table of the first key that holds
it, as dotted keys. Each docstring gets one row, and other sections that share it link there.
"""

import re
import sys
from collections.abc import Iterable, Iterator
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from flexcell.scenario.draws import Between
from flexcell.scenario.schema import SYSTEMS, Scenario
from flexcell.scenario.section import Section
from flexcell.scenario.values import LARGEST

Kind = type[Section]
Schema = dict[str, Any]
Described = tuple[type | None, str]
"""The class that has a key's docstring, and the key's name."""

_INTRODUCTION = """\
# Scenario keys

This page lists every key of a [scenario](scenario.md). `make generate` writes it from the schema.

Numbers other than prices are 0 or more, unless brackets give another range. In a home, and in a
cell's consumer or producer, a key marked † also takes a range such as `{between: [4, 12]}`.
A dotted key lies inside the key before the dot, or inside each of its entries.
"""


class _WithClasses(GenerateJsonSchema):
    """The JSON Schema, in which each section names its class."""

    def model_schema(self, schema: Any) -> Schema:
        return super().model_schema(schema) | {"class": schema["cls"]}


class _Page:
    def __init__(self) -> None:
        root = Scenario.model_json_schema(schema_generator=_WithClasses)
        root["required"].remove("name")
        self._definitions = root["$defs"]
        parts = root, *self._definitions.values()
        self._schemas = {part["class"]: part for part in parts if "class" in part}
        self._titles = {
            kind: str(kind.heading) for kind in self._reached(Scenario, set()) if _has_heading(kind)
        }
        self._tables: dict[str, list[Kind]] = {}
        for kind, title in self._titles.items():
            self._tables.setdefault(title, []).append(kind)
        self._places: dict[Described, str] = {}
        """The title of the table that has, or will have, each row."""
        self._written: set[Described] = set()
        # A base comes before the sections that derive from it, and so keeps its keys.
        for kind in sorted(self._titles, key=lambda kind: len(kind.__mro__)):
            for described in _keys(kind):
                if described[0] in kind.__mro__:
                    self._places.setdefault(described, self._titles[kind])

    def text(self) -> str:
        return "\n".join([_INTRODUCTION, *map(self._table, self._tables)])

    def _reached(self, kind: Kind, seen: set[Kind]) -> Iterator[Kind]:
        """The sections around this one and within it, in the order of its keys, systems last."""
        if kind not in seen:
            seen.add(kind)
            yield from [kind] if _has_heading(kind) else kind.__subclasses__()
            yield from (base for base in kind.__mro__ if issubclass(base, Section))
            properties = self._schemas[kind]["properties"]
            systems = [system.key for system in SYSTEMS if system.stands_alone]
            for key in sorted(properties, key=lambda key: key in systems):
                for form in self._forms(properties[key]):
                    yield from self._reached(form["class"], seen) if "class" in form else ()

    def _table(self, title: str) -> str:
        kinds = self._tables[title]
        first = next(key[0] for key in _keys(kinds[0]) if self._places.get(key) == title)
        lead = (first if len(kinds) > 1 else kinds[0]).__doc__
        shared = self._shared(kinds, title, of_table=True)
        rows = [row for kind in kinds for row in self._rows(kind, title, "", len(kinds) > 1)]
        head = "| key | default | meaning |\n|---|---|---|"
        return "\n".join([f"## {title}\n\n{lead}{shared}\n\n{head}", *rows, ""])

    def _rows(self, kind: Kind, title: str, prefix: str, is_alternative: bool) -> Iterator[str]:
        schema = self._schemas.get(kind) or kind.model_json_schema()
        for described, key in _keys(kind).items():
            if described in self._written or self._places.setdefault(described, title) != title:
                continue
            self._written.add(described)
            forms = list(self._forms(schema["properties"][key]))
            held = list(dict.fromkeys(form["class"] for form in forms if "class" in form))
            label = f"`{prefix}{key}`" + ("†" if Between in held else "")
            link = next(filter(None, map(self._title_of, held)), title)
            inner = [other for other in held if other is not Between and not self._title_of(other)]
            is_required = key in schema.get("required", ()) and not is_alternative
            default = "required" if is_required else _default(schema["properties"][key])
            meaning = str(kind.meaning(described[1]))
            meaning = _with_range(meaning, forms) + _choices(forms, f"{default} {meaning}")
            if link == title:
                yield f"| {label} | {default} | {meaning}{self._shared(inner, title)} |"
            else:
                yield f"| {_link(label, link)} | {default} | {meaning} |"
            choices = [form for form in forms if form.get("type") not in ("null", "boolean")]
            for section in inner:
                yield from self._rows(section, title, f"{prefix}{key}.", len(choices) > 1)

    def _title_of(self, kind: Kind) -> str | None:
        """That of the table of this section, or of one that adds keys to it."""
        derived = (title for other, title in self._titles.items() if kind in other.__bases__)
        return self._titles.get(kind) or next(derived, None)

    def _shared(self, kinds: list[Kind], here: str, of_table: bool = False) -> str:
        """A sentence that names the keys of these sections whose rows stand elsewhere."""
        by_table: dict[str, dict[Described, str]] = {}
        for kind in kinds:
            for described, key in _keys(kind).items():
                title = self._places.get(described)
                if title and not (of_table and title == here) and not _is_refused(kind, key):
                    by_table.setdefault(title, {})[described] = f"`{key}`"
        parts = []
        for title, keys in by_table.items():
            link = _link(title.lower(), title)
            others = {
                described: f"`{key}`"
                for kind in self._tables[title]
                for described, key in _keys(kind).items()
                if self._places[described] == title and described not in keys
            }
            if title == here:
                parts.append(f"{_listed(keys.values())} as above")
            elif 2 * len(others) > len(keys):
                parts.append(f"{_listed(keys.values())} as in {link}")
            else:
                but = f" but {_listed(others.values())}" if others else ""
                parts.append(f"the keys of {link}{but}")
        also = "Where they apply, it also takes" if len(kinds) > 1 else "It also takes"
        start = also if of_table else "It takes"
        return f" {start} {', and '.join(parts)}." if parts else ""

    def _forms(self, schema: Schema) -> Iterator[Schema]:
        """The single values and sections that a key may be, or may hold in a list or a mapping."""
        if "$ref" in schema:
            yield self._definitions[schema["$ref"].rpartition("/")[2]]
            return
        inner = [*schema.get("anyOf", ()), schema.get("items"), schema.get("additionalProperties")]
        if parts := [part for part in inner if part and isinstance(part, dict)]:
            for part in parts:
                yield from self._forms(part)
        else:
            yield schema


def _has_heading(kind: Kind) -> bool:
    return bool(vars(kind).get("heading"))


def _keys(kind: Kind) -> dict[Described, str]:
    """Each key as users write it."""
    return {(kind.describer(name), name): f.alias or name for name, f in kind.model_fields.items()}


def _is_refused(kind: Kind, key: str) -> bool:
    """Whether the section inherits this key only to refuse it, as prices do with `peak_kw`."""
    problems = kind.key_problems({key: 1})
    return any(p.path == (key,) and ("no use" in p.text or "Remove it" in p.text) for p in problems)


def _default(schema: Schema) -> str:
    """Empty where the key's meaning gives it, or where the key is simply absent."""
    value = schema.get("default")
    if isinstance(value, bool | str):
        return f"`{str(value).lower() if isinstance(value, bool) else value}`"
    if isinstance(value, list) and value and not isinstance(value[0], str):
        return f"`[{', '.join(map(_number, value))}]`"
    return _number(value) if isinstance(value, int | float) else ""


def _number(value: float) -> str:
    return f"{value:{',' if value >= 10_000 else ''}f}".rstrip("0").removesuffix(".")


def _with_range(meaning: str, forms: list[Schema]) -> str:
    """The range ends the meaning's first sentence."""
    bounds = next(filter(None, map(_range, forms)), None)
    return re.sub(r"(?=\.( |$))", f" ({bounds})", meaning, count=1) if bounds else meaning


def _range(form: Schema) -> str | None:
    least, most = form.get("minimum"), form.get("maximum", LARGEST)
    if "exclusiveMinimum" in form:
        above = f"above {_number(form['exclusiveMinimum'])}"
        return f"{above}, to {_number(most)}" if most < LARGEST else above
    if least == -LARGEST:
        return "any sign"
    return f"{_number(least)} to {_number(most)}" if least is not None and most < LARGEST else None


def _choices(forms: list[Schema], meaning: str) -> str:
    names = [f"`{name}`" for form in forms for name in form.get("enum", ())]
    return "" if all(name in meaning for name in names) else f" Values: {', '.join(names)}."


def _listed(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def _link(text: str, title: str) -> str:
    return f"[{text}](#{title.lower().replace(' ', '-')})"


def page() -> str:
    return _Page().text()


if __name__ == "__main__":
    sys.stdout.buffer.write(page().encode())
