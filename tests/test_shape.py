"""Limits on the source that no linter checks."""

import ast

from tests.builders import ROOT


def test_no_function_takes_more_than_ten_arguments():
    counts = {}
    for path in (*(ROOT / "main").rglob("*.py"), *(ROOT / "simulators").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
                names = {own.arg for own in ast.walk(node.args) if isinstance(own, ast.arg)}
                counts[f"{path}:{node.name}"] = len(names - {"self", "cls"})
    assert len(counts) > 1000
    assert [name for name, count in counts.items() if count > 10] == []
