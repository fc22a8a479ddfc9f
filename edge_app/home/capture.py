"""A capture: a folder with one subfolder of frames for each state of the light."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from edge_app.chain.sensor.stack import Stack, Stacker
from edge_app.errors import FringeidError, about
from edge_app.files import write_durably
from edge_app.home.frames import SUFFIXES, read_frame
from refdb.sources import SOURCES
from refdb.text import read_text

FORMAT = 1
DESCRIPTION = "capture.json"
DARK, LINES, CONTINUUM, STANDARD = "dark", "lines", "continuum", "standard"
# A simulated scan's capture keeps the simulator's calibration here, since the home's is another's.
OWN_CALIBRATION = "simulator-calibration"
# The fields that give a number for each state. Their product is the light that a frame collects.
_FACTORS = ("exposure_ms", "gain", "power")

Progress = Callable[[int], None]
"""Told how many more frames are done."""


def sources_in(state: str) -> list[str]:
    """The sources lit in a state such as "280+532"; none for the dark and the lamps."""
    parts = state.split("+")
    return parts if set(parts) <= set(SOURCES) else []


@dataclass(frozen=True)
class Capture:
    folder: Path
    files: Mapping[str, list[Path]]
    """The frames of each state, in order."""
    bit_depth: int | None
    factors: Mapping[str, Mapping[str, float]]

    @classmethod
    def open(cls, folder: Path) -> "Capture":
        if not folder.is_dir():
            raise FringeidError(f"{folder} is not a folder: name a capture's folder")
        files = {}
        for child in sorted(folder.iterdir()):
            state = _state_name(child.name)
            if child.is_dir() and _is_state(state):
                files[state] = _frame_files(child)
        path = folder / DESCRIPTION
        with about(path):
            fields = _read_description(path) if path.exists() else {}
            factors = {name: _by_state(name, fields.get(name), files) for name in _FACTORS}
            return cls(folder, files, _bit_depth(fields.get("bit_depth")), factors)

    def light_ms(self, state: str, default_exposure_ms: float) -> float:
        """Exposure times gain times the share of full power."""
        light = 1.0
        for name, by_state in self.factors.items():
            # A state with two sources may be described under either of them.
            given = (by_state[key] for key in (state, *state.split("+")) if key in by_state)
            light *= next(given, default_exposure_ms if name == "exposure_ms" else 1.0)
        return light

    def times_exposed(self, state: str, dark: str) -> float:
        """How many times more of the room's light a state's frame collects than its dark's."""
        times = 1.0
        for by_state in (self.factors["exposure_ms"], self.factors["gain"]):
            if state in by_state and dark in by_state:
                times *= by_state[state] / by_state[dark]
        return times

    def dark_for(self, state: str) -> str | None:
        """The dark frames that go with a state: its own, such as dark-532, or the common ones."""
        return next((name for name in (f"{DARK}-{state}", DARK) if self.files.get(name)), None)

    def frames(self, state: str) -> list[Path]:
        if not self.files.get(state):
            raise FringeidError(
                f"{self.folder / state} has no frames: put PNG, TIFF, PGM, DNG or NPY files in it"
            )
        return self.files[state]

    def stack(
        self,
        state: str,
        stacker: Stacker,
        part: slice = slice(None),
        progress: Progress | None = None,
    ) -> Stack:
        """Stream a state's frames, or a part of them, into an emptied `stacker`."""
        stacker.reset()
        where = self.folder / state
        for path in self.frames(state)[part]:
            frame = read_frame(path)
            try:
                stacker.add(frame)
            except FringeidError as error:
                culprit = where if frame.shape == stacker.shape else path
                raise FringeidError(f"{culprit}: {error}") from None
            if progress:
                progress(1)
        with about(where):
            return stacker.stack()


class CaptureWriter:
    """Keeps frames as a capture that can be replayed."""

    def __init__(self, folder: Path, bit_depth: int) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise FringeidError(f"{folder} is not empty: name a new folder for the capture")
        self._folder = folder
        self._counts: dict[str, int] = {}
        self._fields: dict[str, Any] = {"format": FORMAT, "bit_depth": bit_depth}

    def add(self, state: str, frame: np.ndarray, shift: int = 0) -> None:
        index = self._counts.get(state, 0)
        (self._folder / state).mkdir(exist_ok=True)
        np.save(self._folder / state / f"{index:05}.npy", frame >> shift if shift else frame)
        self._counts[state] = index + 1

    def describe(
        self, state: str, exposure_ms: float, gain: float = 1.0, power: float = 1.0
    ) -> None:
        for name, value in zip(_FACTORS, (exposure_ms, gain, power), strict=True):
            self._fields.setdefault(name, {})[state] = float(value)
        write_durably(self._folder / DESCRIPTION, json.dumps(self._fields, indent=1).encode())


def _is_state(name: str) -> bool:
    lit = name.removeprefix(f"{DARK}-")
    return name in (DARK, LINES, CONTINUUM) or lit == STANDARD or bool(sources_in(lit))


def _state_name(name: str) -> str:
    return "+".join(part.strip().removesuffix("nm").strip() for part in name.lower().split("+"))


def _frame_files(folder: Path) -> list[Path]:
    """The frames, without what file managers leave beside them, with 9.png before 10.png."""
    paths = (p for p in folder.iterdir() if p.suffix.lower() in SUFFIXES and p.name[0] != ".")
    return sorted(paths, key=lambda path: (len(path.name), path.name))


def _read_description(path: Path) -> dict[str, Any]:
    try:
        fields = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise FringeidError(f"not valid JSON ({error}): mend or remove the file") from None
    if not isinstance(fields, dict):
        raise FringeidError('not a JSON object: write it as {"format": 1, "bit_depth": 10}')
    fields = {key.strip().lower(): value for key, value in fields.items()}
    if _number("format", fields.get("format", FORMAT)) > FORMAT:
        raise FringeidError(
            f"format {fields['format']} is newer than this version: upgrade fringeid"
        )
    return fields


def _bit_depth(value: Any) -> int | None:
    if value is None:
        return None
    if (depth := _number("bit_depth", value)) not in range(8, 17):
        raise FringeidError(f"bit_depth is {value}: give a whole number from 8 to 16")
    return int(depth)


def _by_state(name: str, value: Any, files: Mapping[str, list[Path]]) -> dict[str, float]:
    """A number for each state; one plain number holds for all of them."""
    if value is None:
        return {}
    given = value if isinstance(value, dict) else dict.fromkeys(files, value)
    return {_state_name(state): _number(f"{name} of {state}", v) for state, v in given.items()}


def _number(name: str, value: Any) -> float:
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not 1e-9 < number < 1e9:
        raise FringeidError(f"{name} is {json.dumps(value)[:40]}: give a positive number")
    return number
