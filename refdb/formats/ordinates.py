"""The numbers of a JCAMP-DX table, in its plain (AFFN, PAC) and compressed (SQZ, DIF, DUP) forms.

The forms are those of McDonald and Wilks, Applied Spectroscopy 42 (1988) 151.
"""

import math
import re
from dataclasses import dataclass

import numpy as np

from refdb.errors import RefdbError
from refdb.formats.limits import MAX_CELLS, check_count, count_runs

Lines = list[tuple[int, str]]
"""Line numbers and their text."""

_DECIMAL = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_PLAIN = re.compile(rf"{_DECIMAL}(?:[eE][-+]?\d+)?|[^\s,;]")
_ABSCISSA = re.compile(rf"\s*{_DECIMAL}(?:[eE][-+]\d\d+)?")
_COMPRESSED = re.compile(rf"[@%A-Za-s][\d.]*|{_DECIMAL}|[^\s,;]")
# Each letter stands for a sign and a first digit.
_SQZ = dict(zip("ihgfedcba@ABCDEFGHI", map(str, range(-9, 10)), strict=True))
_DIF = dict(zip("rqponmlkj%JKLMNOPQR", map(str, range(-9, 10)), strict=True))
_DUP = dict(zip("STUVWXYZs", map(str, range(1, 10)), strict=True))
_VALUE_LETTERS = "".join([*_SQZ, *_DIF, "?"]).encode()
_ROUNDING = 1.0  # some writers round the differences and the check value apart


@dataclass(frozen=True, eq=False)
class Ordinates:
    """An (X++(Y..Y)) table, before its factors."""

    y: np.ndarray
    line_x: np.ndarray
    """The x that begins each line."""
    line_start: np.ndarray
    """The index in `y` that it belongs to."""


def read_numbers(lines: Lines) -> np.ndarray:
    """All the numbers of a table in plain form."""
    check_count(_least_values(lines), MAX_CELLS, "numbers")
    return np.array([_value(token[0], n) for n, line in lines for token in _PLAIN.finditer(line)])


def read_ordinates(lines: Lines, stated_points: float | None) -> Ordinates:
    check_count(_least_values(lines) - 2 * len(lines))  # less each line's x and check value
    compressed = _is_compressed(lines)
    y: list[float] = []
    line_x, starts = [], []
    checks: dict[int, int] = {}  # the index of a value that repeats the last one: its line
    in_differences = False
    for number, line in lines:
        abscissa = (_ABSCISSA if compressed else _PLAIN).match(line.lstrip())
        line_x.append(_value(abscissa[0] if abscissa else line, number))
        starts.append(start := len(y))
        rest = line.lstrip()[abscissa.end() if abscissa else 0 :]
        if in_differences and rest.strip() and rest.lstrip()[0] not in _DIF:
            checks[start] = number
        if compressed:
            in_differences = _expand(rest, number, y)
        else:
            y += [_value(token, number) for token in _PLAIN.findall(rest)]
        check_count(len(y) - len(checks))
    repeats = _repeats(y, checks, stated_points)
    line_start = np.array(starts) - np.searchsorted(repeats, starts, side="right")
    return Ordinates(np.delete(y, repeats), np.array(line_x), line_start)


def _least_values(lines: Lines) -> int:
    """A quick count from below, so that a table past the limit is refused before it is read."""
    text = "\n".join(line for _, line in lines)
    letters = len(text) - len(text.encode().translate(None, _VALUE_LETTERS))
    return max(letters, count_runs(text, "0123456789.") - text.count("e") - text.count("E"))


def _is_compressed(lines: Lines) -> bool:
    """E and e alone may be exponents or SQZ digits; as exponents they leave an x without a y."""
    return any(
        re.search(r"[@%A-DF-Za-df-s]|(?<![\d.])[eE]|^\s*[\d.]+([eE]\d*)+\s*$", line)
        for _, line in lines
    )


def _expand(text: str, number: int, y: list[float]) -> bool:
    """Add a line's values to `y`, and tell whether it ended in a difference."""
    step: float | None = None
    for match in _COMPRESSED.finditer(text):
        letter, digits = match[0][0], match[0][1:]
        if letter in _DUP and y:
            count = _value(_DUP[letter] + digits, number)
            check_count(len(y) + count - 1 - number)  # each line so far may hold a check value
            y += [y[-1] + (step or 0) * repeat for repeat in range(1, int(count))]
        elif letter in _DIF and y:
            step = _value(_DIF[letter] + digits, number)
            y.append(y[-1] + step)
        else:
            step = None
            y.append(_value(_SQZ.get(letter, letter) + digits, number))
    return step is not None


def _repeats(y: list[float], checks: dict[int, int], stated_points: float | None) -> np.ndarray:
    """The indices of the check values, once they have been checked."""
    # The check that ends a table guards nothing after it, and some programs write 0 there.
    failed = [i for i in checks if abs(y[i] - y[i - 1]) > _ROUNDING and i < len(y) - 1]
    if len(y) == stated_points and sum(y[i] != y[i - 1] for i in checks) > len(checks) / 2:
        return np.array([], dtype=int)  # this writer does not repeat values
    if failed:
        raise RefdbError(
            f"line {checks[failed[0]]} fails its check value, so the file is damaged: "
            "export it again"
        )
    return np.array(list(checks), dtype=int)


def _value(token: str, number: int) -> float:
    try:
        return math.nan if token == "?" else float(token)
    except ValueError:
        raise RefdbError(
            f"line {number} has '{token.strip()[:20]}' where a number should be: export it again"
        ) from None
