"""Read a user's Python file, and the modules beside it that it imports."""

import ast
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from flexcell.errors import KeyProblemError, suggest
from flexcell.inputs.findings import Findings
from flexcell.scenario.own_code import OwnStrategy, file_of
from flexcell_sims import own_code

_MOST_MB = 20
_REMEDY = "Name a function of now or a class, in a file beside the scenario or an installed module."


def read_text(path: Path, findings: Findings) -> str:
    return findings.read(path, most_mb=_MOST_MB).decode("utf-8-sig")


def read_strategy(strategy: OwnStrategy, findings: Findings, *, travels: bool) -> dict[str, Any]:
    """The controller's parameter `strategy`. Raises `KeyProblemError` if it cannot be loaded."""
    if strategy.given is not None:
        form = {"packed": strategy.packed()} if travels else {"object": strategy.given}
        return {"name": strategy.name, **form}
    file = file_of(strategy.source)
    paths = modules_of(file) if file else {}
    found: dict[str, Any] = {"name": strategy.name, "source": strategy.source}
    found["paths"] = {name: str(path) for name, path in paths.items()}
    found["package"] = _place(file)[1] if file else ""
    try:
        files = [file, *paths.values()] if file else []
        found["code"] = {str(path): read_text(path, findings) for path in files}
    except UnicodeDecodeError:
        raise KeyProblemError((), f'is "{strategy}", whose code is no UTF-8. Save it so.') from None
    _try(found)
    return found


def modules_of(file: Path) -> dict[str, Path]:
    """The modules and packages in its folder that it imports, or that those do, by their names."""
    root, package = _place(file)
    found: dict[str, Path] = {}
    names = {package.partition(".")[0], *_imported(file)}
    while names:
        name = names.pop()
        if not name or name in found or name in (*sys.stdlib_module_names, "flexcell"):
            continue
        is_package = (root / name / "__init__.py").is_file()
        paths = sorted((root / name).rglob("*.py")) if is_package else [root / f"{name}.py"]
        for path in filter(Path.is_file, paths):
            dotted = ".".join(path.relative_to(root).with_suffix("").parts)
            found[dotted.removesuffix(".__init__")] = path
            names.update(_imported(path))
    return dict(sorted(found.items()))


def _place(file: Path) -> tuple[Path, str]:
    """The folder from which it is imported, and the package that it is in."""
    root = file.parent
    while (root / "__init__.py").is_file() and root != root.parent:
        root = root.parent
    return root, ".".join(file.parent.relative_to(root).parts)


def _imported(file: Path) -> Iterator[str]:
    with suppress(OSError, SyntaxError, ValueError):  # Loading it says more.
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


def _try(strategy: dict[str, Any]) -> None:
    """A class gets no instance yet, since it has only one in a run."""
    where, _, name = strategy["source"].rpartition(":")
    importer = own_code.Importer(strategy["paths"], strategy["code"])
    try:
        names = own_code.load(f"{where}:__dict__", strategy["code"], strategy["package"])
    except (Exception, SystemExit) as error:  # The user's code may raise anything.
        if isinstance(error, ModuleNotFoundError) and f"{where}.".startswith(f"{error.name}."):
            problem = f"but there is no module {where}. {_REMEDY}"
        else:
            problem = f"whose module fails to load:\n{own_code.users_traceback(error)}"
    else:
        found = names.get(name)
        if name not in names:
            known = [key for key, own in names.items() if callable(own) and key[0] != "_"]
            problem = f'whose module has no "{name}". {suggest(name, known) if known else _REMEDY}'
        elif isinstance(found, type) and "__call__" not in dir(found):
            problem = "a class that cannot decide. Give it the method __call__(self, now)."
        elif not callable(found):
            problem = f"which cannot be called. {_REMEDY}"
        else:
            return
    finally:
        importer.close()
    raise KeyProblemError((), f'is "{strategy["name"]}", {problem}')
