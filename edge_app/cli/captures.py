"""What the commands that read captures share."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import click

from edge_app.calibrations import load_calibration
from edge_app.capture import Capture, Progress
from edge_app.chain.spectrometer import Spectrometer
from edge_app.chain.window_names import DEFAULT_WINDOW
from edge_app.home import Home
from edge_app.measure import Measurement, dark_states, lit_states, measure

# Fewer frames than this are stacked before a bar could be read.
LONG_STACK_FRAMES = 50


def open_spectrometer(home: Home, window: str = DEFAULT_WINDOW) -> Spectrometer:
    return Spectrometer(load_calibration(home.calibration_folder), window)


@contextmanager
def stacking_bar(capture: Capture, states: Sequence[str]) -> Iterator[Progress]:
    """A progress bar over the frames of these states, shown only to a person at a terminal."""
    frames = sum(len(capture.files.get(state, ())) for state in states)
    hidden = frames < LONG_STACK_FRAMES or not sys.stderr.isatty()
    with click.progressbar(
        length=frames, label="Stacking", show_pos=True, file=sys.stderr, hidden=hidden
    ) as bar:
        yield bar.update


def measure_capture(
    folder: Path, spectrometer: Spectrometer, sources: Sequence[str] = ()
) -> Measurement:
    capture = Capture.open(folder)
    states = lit_states(capture, sources)
    with stacking_bar(capture, [*dark_states(capture, states), *states]) as progress:
        return measure(folder, spectrometer, sources, progress=progress)
