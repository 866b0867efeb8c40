"""The shipped scenarios."""

import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from flexcell.errors import InputError, suggest

DEFAULT = "neighborhood"

_SCHEMA = "scenario.schema.json"
_PACKAGE = Path(__file__).parents[1]
# A wheel holds a copy of the folder scenarios/. An editable install uses the checkout's own.
_FOLDER = _PACKAGE / "examples"
if not _FOLDER.is_dir():
    _FOLDER = _PACKAGE.parents[1] / "scenarios"


def _paths() -> dict[str, Path]:
    """An example in a folder of its own has an FMU, which must be built first."""
    paths = [*_FOLDER.glob("*.yaml"), *_FOLDER.glob("*/*.yaml")]
    return {path.stem: path for path in sorted(paths, key=lambda path: path.name)}


def descriptions(*, with_fmus: bool = True) -> dict[str, str]:
    """Each example's name and the first line of its opening comment."""
    return {
        name: path.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
        for name, path in _paths().items()
        if with_fmus or path.parent == _FOLDER
    }


def next_steps(scenario: Path) -> list[str]:
    """The commands that an example's opening comment lists under "Try:"."""
    found = re.search(r"^# Try:\n((?:#   .*\n)+)", scenario.read_text(encoding="utf-8"), re.M)
    return re.findall(r"#   (.*)", found[1].replace(" \\\n#     ", " ")) if found else []


def copy(name: str, folder: Path) -> Path:
    """Copy an example, its data files and the JSON Schema. Nothing that differs is replaced."""
    name = name.removesuffix(".yaml")
    if name not in descriptions():
        raise InputError(f'There is no example "{name}". {suggest(name, descriptions())}')
    scenario, source = f"{name}.yaml", _paths()[name].parent
    text = (source / scenario).read_text(encoding="utf-8")
    data = re.findall(r"\b(?:file|weather): ([\w./-]+)", text)
    data += [f"{module}.py" for module in re.findall(r"\b(?:python|strategy): (\w+):\w", text)]
    for meters in re.findall(r"\bmeters: (\w+)", text):
        data += [f"{meters}/{path.name}" for path in sorted((_FOLDER / meters).glob("*.csv"))]
    fmus = re.findall(r"\bfmu: (\w+)\.fmu", text)
    data += [f"{fmu}.py" for fmu in fmus]
    files = {folder / file: (source / file).read_bytes() for file in (scenario, *data)}
    for fmu in (fmu for fmu in fmus if not (folder / f"{fmu}.fmu").exists()):
        files[folder / f"{fmu}.fmu"] = _built(source / f"{fmu}.py")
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


def _built(model: Path) -> bytes:
    if not find_spec("pythonfmu3"):
        raise InputError('This example builds an FMU. Run: pip install "flexcell[fmu]" pythonfmu3')
    with TemporaryDirectory() as scratch:
        command = [sys.executable, "-BP", "-m", "pythonfmu3", "build", "-f", str(model)]
        command += ["-d", scratch, "--handle-state", "--serialize-state"]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            reason = done.stderr.strip().rpartition("\n")[2]
            raise InputError(f"{model}: cannot be built ({reason}). Install pythonfmu3 again.")
        return next(Path(scratch).glob("*.fmu")).read_bytes()
