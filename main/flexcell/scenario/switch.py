"""A section that `true` turns on with its defaults, and `false` turns off."""

from typing import Any

from pydantic import BeforeValidator

from flexcell.scenario.section import Section


def switch(section: type[Section]) -> BeforeValidator:
    """For a key `Annotated[SECTION | None, switch(SECTION)]`, which is None when it is off."""

    def validate(value: Any) -> Any:
        if isinstance(value, bool):
            return {} if value else None
        if not (value is None or isinstance(value, dict | section)):
            raise ValueError("which is no setting. Use true, false or a section with keys.")
        return value

    return BeforeValidator(validate, json_schema_input_type=section | bool | None)
