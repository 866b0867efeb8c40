"""The arithmetic with which MATPOWER cases convert their units, in MATLAB's notation.

There are numbers, variables, parts of tables, the five operations and a few functions. Nothing
else has a meaning here, so a file can do nothing but compute its own tables.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from flexcell_sims.arrays import Floats

_TOKEN = re.compile(
    r"(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eE][-+]?\d+)?|[A-Za-z]\w*(?:\.[A-Za-z]\w*)*|\.[*/^]|\S"
)
_FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "sqrt": np.sqrt, "abs": np.abs, "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
}  # fmt: skip
_OPERATIONS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
}  # fmt: skip
_CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}


class NotArithmeticError(ValueError):
    """It would take MATLAB to work this out."""


class Expression:
    """Every value is a matrix. `variable` gives one by its name, or None."""

    def __init__(self, text: str, variable: Callable[[str], Floats | None]) -> None:
        self._tokens = ["", *reversed(_TOKEN.findall(text))]
        self._variable = variable
        self._ends: list[int] = []

    def value(self) -> Floats:
        with np.errstate(all="ignore"):
            value = self._sum()
        self.finish()
        return value

    def finish(self) -> None:
        self._expect("")

    def part_of(self, table: Floats) -> tuple[Any, ...]:
        """The rows and columns that an index such as `(:, [3 4])` picks."""
        self._expect("(")
        rows = self._positions(table.shape[0], ",")
        columns = self._positions(table.shape[1], ")")
        return np.ix_(rows, columns)

    def _take(self, *wanted: str) -> str | None:
        return self._tokens.pop() if self._tokens and self._tokens[-1] in wanted else None

    def _expect(self, wanted: str) -> None:
        if self._take(wanted) is None:
            raise NotArithmeticError

    def _sum(self) -> Floats:
        value = self._product()
        while sign := self._take("+", "-"):
            value = _combined(value, sign, self._product())
        return value

    def _product(self) -> Floats:
        value = self._signed(self._power)
        while sign := self._take("*", "/", ".*", "./"):
            value = _combined(value, sign, self._signed(self._power))
        return value

    def _signed(self, rest: Callable[[], Floats]) -> Floats:
        if sign := self._take("+", "-"):
            return -self._signed(rest) if sign == "-" else self._signed(rest)
        return rest()

    def _power(self) -> Floats:
        value = self._operand()
        while sign := self._take("^", ".^"):
            value = _combined(value, sign, self._signed(self._operand))
        return value

    def _operand(self) -> Floats:
        token = self._tokens.pop()
        if token == "(":
            value = self._sum()
            self._expect(")")
            return value
        if token == "[":
            return self._row()
        if re.match(r"\.?\d", token):
            return np.array([[float(token)]])
        if token == "end" and self._ends:
            return np.array([[float(self._ends[-1])]])
        if token and (known := self._variable(token)) is not None:
            return known[self.part_of(known)] if self._tokens[-1] == "(" else known
        if token in _FUNCTIONS and self._tokens[-1] == "(":
            return _FUNCTIONS[token](self._operand())
        if token in _CONSTANTS:
            return np.array([[_CONSTANTS[token]]])
        raise NotArithmeticError

    def _row(self) -> Floats:
        """Such as `[PD, QD]`. With an operation in it, its blanks would matter."""
        cells = []
        while not self._take("]"):
            cells.append(_scalar(self._operand()))
            self._take(",")
        return np.array([cells])

    def _positions(self, count: int, closing: str) -> Any:
        self._ends.append(count)
        if self._take(":"):
            numbers = np.arange(1.0, count + 1)
        else:
            numbers = self._sum().ravel()
            if self._take(":"):
                first, last = _scalar(numbers), _scalar(self._sum())
                if not 1 <= first <= last <= count:
                    raise NotArithmeticError
                numbers = np.arange(first, np.floor(last) + 1)
        self._ends.pop()
        self._expect(closing)
        if len(numbers) > count or not np.all((numbers >= 1) & (numbers <= count)):
            raise NotArithmeticError
        if np.any(numbers % 1):
            raise NotArithmeticError
        return numbers.astype(np.int64) - 1


def _scalar(value: Floats) -> float:
    if value.size != 1:
        raise NotArithmeticError
    return float(value.item())


def _combined(left: Floats, sign: str, right: Floats) -> Floats:
    """Element by element. Products, quotients and powers of whole matrices are not worked out."""
    one, other = left.size == 1, right.size == 1
    by_element = {"*": one or other, "/": other, "^": one and other}
    if not by_element.get(sign, one or other or left.shape == right.shape):
        raise NotArithmeticError
    return _OPERATIONS[sign[-1]](left, right)
