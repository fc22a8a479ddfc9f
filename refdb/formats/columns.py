"""Which columns of a table are x, y and noise, from their headings or else from their shape."""

import re
from dataclasses import dataclass

import numpy as np

from refdb.formats.labels import plain, unit_named
from refdb.spectrum import NM, SHIFT, WAVENUMBER

AXIS_WORD = re.compile(
    r"wave[ _]?(length|number)|raman[ _]?shift|^(wave|shift|lambda|λ|wl|energy|x)(?![a-z-])"
    r"|wellenl|wellenzahl|longueur|longitud|длина волны|волновое|сдвиг"
)
# "Emission (nm)" ends in its own unit; "Ex 280 nm" and "W/nm" do not.
_ENDS_IN_UNIT = re.compile(
    r"(^|[^\d\s/][ _]*[ _(\[]|^[(\[])(?<!per[ _])(nm|нм|1/cm|cm.{0,2}1)[)\]]?$"
)
_COUNTER = re.compile(r"(pixel|index|point|channel|row|no|n|#)s?\b\W*(number|no)?\W*")
_NOISE = re.compile(r"(.+[ _])?(noise|sd|std|stdev|sigma|err|error|uncertainty)( ?[(\[].*)?")
_RESULT = re.compile(r"processed|dark ?subtracted")
_INTENSITY = re.compile(r"intensity( ?[(\[].*)?")
_DARK_OR_REFERENCE = re.compile(r"(dark|ref|reference)( ?[(\[].*)?")
_RAW = re.compile(r"(raw|raw data|sample)( ?[(\[].*)?")
_UNIT_ORDER = (SHIFT, NM, WAVENUMBER)
_MOSTLY = 0.9  # stitched scans step back at their joins


@dataclass(frozen=True)
class Trace:
    """One spectrum's columns."""

    x: int
    y: int
    noise: int | None = None


def is_heading_of_x(heading: str) -> bool:
    text = plain(heading)
    return bool(AXIS_WORD.search(text) or _ENDS_IN_UNIT.search(text))


def is_ordered(values: np.ndarray, share: float = _MOSTLY) -> bool:
    """Whether at least this share of the steps go the same way."""
    steps = np.diff(values[np.isfinite(values)])
    return bool(max((steps > 0).sum(), (steps < 0).sum()) >= share * len(steps))


def find_traces(values: np.ndarray, headings: list[str]) -> list[Trace]:
    """The spectra of a table, left to right. `headings` has one for each column, maybe empty."""
    texts = [plain(heading) for heading in headings]
    columns = np.flatnonzero(np.isfinite(values).any(axis=0)).tolist()
    axes = [c for c in columns if _is_axis(texts[c], values[:, c])] or _axes_by_shape(
        values, columns
    )
    groups: list[tuple[list[int], list[int]]] = []
    for column in columns:
        if column in axes:
            if not groups or groups[-1][1]:
                groups.append(([], []))
            groups[-1][0].append(column)
        elif groups:
            groups[-1][1].append(column)
    if len(groups) == 1 and not groups[0][1]:  # x stands last
        groups[0][1].extend(column for column in reversed(columns) if column not in axes)
    return [
        trace
        for alternatives, others in groups
        for trace in _traces(min(alternatives, key=lambda c: _rank(texts[c])), others, texts)
    ]


def _is_axis(text: str, column: np.ndarray) -> bool:
    if not AXIS_WORD.search(text):
        return is_heading_of_x(text) and is_ordered(column)
    return _moves(column)


def _moves(column: np.ndarray) -> bool:
    """False for a stage position or a time that stays put for a whole spectrum."""
    steps = np.diff(column[np.isfinite(column)])
    return bool(np.count_nonzero(steps) >= len(steps) / 4)


def _axes_by_shape(values: np.ndarray, columns: list[int]) -> list[int]:
    while len(columns) > 2:
        first, second = values[:, columns[0]], values[:, columns[1]]
        counts = first[0] in (0, 1) and (np.diff(first) == 1).all() and is_ordered(second, 1)
        if _moves(first) and not counts:
            break
        columns = columns[1:]
    low, high = np.nanmin(values[:, columns[0]]), np.nanmax(values[:, columns[0]])
    paired = len(columns) % 2 == 0 and all(
        is_ordered(values[:, c], 1) and low <= np.nanmedian(values[:, c]) <= high
        for c in columns[2::2]
    )
    return columns[::2] if paired else columns[:1]


def _rank(text: str) -> int:
    unit = unit_named(text) or (NM if "length" in text else None)
    return _UNIT_ORDER.index(unit) if unit in _UNIT_ORDER else len(_UNIT_ORDER)


def _traces(x: int, columns: list[int], texts: list[str]) -> list[Trace]:
    def named(pattern: re.Pattern[str]) -> list[int]:
        return [column for column in columns if pattern.fullmatch(texts[column])]

    noises = named(_NOISE)
    signals = [column for column in columns if column not in noises + named(_COUNTER)]
    if results := [column for column in signals if _RESULT.match(texts[column])]:
        signals = results
    elif named(_INTENSITY):
        signals = named(_INTENSITY) if noises else [c for c in signals if "intensity" in texts[c]]
    elif any(texts[column].startswith("dark") for column in named(_DARK_OR_REFERENCE)):
        signals = [column for column in signals if column not in named(_DARK_OR_REFERENCE)]
        signals = [column for column in signals if column not in named(_RAW)] or signals
    if len(signals) == len(noises):
        return [Trace(x, y, noise) for y, noise in zip(signals, noises, strict=True)]
    return [Trace(x, y) for y in signals or noises]
