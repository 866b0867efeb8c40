"""The tariffs to choose from: a file or a mapping that gives each a name."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

from pydantic import ValidationError

from flexcell.errors import InputError, KeyProblemError, check_kind
from flexcell.scenario import Document
from flexcell.scenario.section import problems_in
from flexcell.scenario.tariff import Tariff

TODAY = "today"
_EXAMPLE = "flat: {buy: 0.32, sell: 0.08}"


@dataclass(frozen=True)
class Tariffs:
    by_name: dict[str, Tariff] = field(default_factory=dict)
    label: str = "--tariffs"
    """What a message calls them."""

    @classmethod
    def read(cls, source: Any) -> "Tariffs":
        if source is None:
            return cls()
        remedy = "Give a YAML file, or a dictionary with a tariff for each name."
        check_kind("tariffs", source, str | PathLike | Mapping, remedy)
        label = "--tariffs" if isinstance(source, Mapping) else str(source)
        nothing = f"{label}: holds no tariffs. Give each a name, as in {_EXAMPLE}."
        try:
            document = Document.open(source)
        except InputError as error:
            if "holds no scenario" in str(error):
                raise InputError(*error.lines[:-1], nothing) from None
            raise
        if not document.data:
            raise InputError(nothing)
        if "buy" in document.data:
            raise InputError(f"{label}: holds a tariff without a name. Write it like {_EXAMPLE}.")
        found, problems = {}, list(document.problems)
        for name, keys in document.data.items():
            try:
                if not isinstance(keys, dict) or not str(name).strip():
                    problem = f"is no tariff with a name. Write it like {_EXAMPLE}."
                    problems.append(KeyProblemError((name,), problem))
                    continue
                found[str(name)] = Tariff.model_validate(keys, context={"folder": document.folder})
            except ValidationError as error:
                problems += [problem.under(name) for problem in problems_in(error)]
        if problems:
            lines = (re.sub("^scenario:", f"{label}:", n) for n in document.refusal(problems).lines)
            raise InputError(*(line.replace("the scenario", "the file") for line in lines))
        return cls(found, label)

    def located(self, name: str, lines: Iterable[str]) -> list[str]:
        """A scenario's errors under this tariff, as errors of the tariff."""
        place = f"{self.label}: {name}."
        return [re.sub(r"^.*?: tariff\.", lambda _: place, line, count=1) for line in lines]

    def beside(self, today: Tariff) -> tuple[str, dict[str, Tariff]]:
        """The name of today's tariff, and all tariffs in its currency. It may be a listed one."""
        tariffs = {}
        for name, tariff in self.by_name.items():
            if "currency" in tariff.model_fields_set and tariff.currency != today.currency:
                raise InputError(
                    f'{self.label}: "{name}" is in {tariff.currency}, and today\'s tariff in '
                    f"{today.currency}. Use one currency, as with --set tariff.currency."
                )
            tariffs[name] = tariff.model_copy(update={"currency": today.currency})
        alike = (name for name, tariff in tariffs.items() if data_of(tariff) == data_of(today))
        name = next(alike, TODAY)
        if name in tariffs and data_of(tariffs[name]) != data_of(today):
            raise InputError(
                f'{self.label}: "{TODAY}" differs from the tariff that the home has. Rename it, '
                "or make the two alike."
            )
        return name, {name: today} | tariffs


def data_of(tariff: Tariff) -> dict[str, Any]:
    """As a scenario holds it, with absolute paths."""
    return tariff.model_dump(mode="json", exclude_none=True, context={"write_path": str})
