"""The shipped scenarios."""

import re
from pathlib import Path

from flexcell.errors import InputError, suggest

DEFAULT = "neighborhood"

_SCHEMA = "scenario.schema.json"
_PACKAGE = Path(__file__).parents[1]
# A wheel holds a copy of the folder scenarios/. An editable install uses the checkout's own.
_FOLDER = _PACKAGE / "examples"
if not _FOLDER.is_dir():
    _FOLDER = _PACKAGE.parents[1] / "scenarios"


def descriptions() -> dict[str, str]:
    """Each example's name and the first line of its opening comment."""
    return {
        path.stem: path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
        for path in sorted(_FOLDER.glob("*.yaml"))
    }


def copy(name: str, folder: Path) -> Path:
    """Copy an example, its data files and the JSON Schema. Nothing that differs is replaced."""
    name = name.removesuffix(".yaml")
    if name not in descriptions():
        raise InputError(f'There is no example "{name}". {suggest(name, descriptions())}')
    scenario = f"{name}.yaml"
    text = (_FOLDER / scenario).read_text(encoding="utf-8")
    data = re.findall(r"\b(?:file|weather): ([\w./-]+)", text)
    data += [f"{module}.py" for module in re.findall(r"\b(?:python|strategy): (\w+):\w", text)]
    for meters in re.findall(r"\bmeters: (\w+)", text):
        data += [f"{meters}/{path.name}" for path in sorted((_FOLDER / meters).glob("*.csv"))]
    files = {folder / file: (_FOLDER / file).read_bytes() for file in (scenario, *data)}
    try:
        for path, content in files.items():
            if path.exists() and path.read_bytes() != content:
                raise InputError(f"{path}: exists already. Move it, or name another folder.")
        if not (folder / _SCHEMA).exists():
            files[folder / _SCHEMA] = (_FOLDER / _SCHEMA).read_bytes()
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"{error.filename}: cannot be written ({error.strerror}). Name another folder."
        ) from None
    return folder / scenario
