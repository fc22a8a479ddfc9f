"""Running the chain on the frames of a capture."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from edge_app.capture import DARK, Capture, Progress, sources_in
from edge_app.chain.band import BandSpectrum
from edge_app.chain.interferogram import Interferogram
from edge_app.chain.spectrometer import Spectrometer
from edge_app.chain.stack import Stacker
from edge_app.errors import FringeidError
from refdb.sources import SOURCES


@dataclass(frozen=True, eq=False)
class Measurement:
    bands: list[BandSpectrum]
    interferograms: Mapping[str, Interferogram]
    """By state of the light."""


def lit_states(capture: Capture, sources: Sequence[str] = ()) -> list[str]:
    """The states in which any of `sources`, or any source at all, was lit."""
    wanted = set(sources or SOURCES)
    states = [state for state in capture.states if wanted & set(sources_in(state))]
    if not states:
        folders = " or ".join(f"{source}/" for source in sources or SOURCES)
        raise FringeidError(f"{capture.folder} has no frames to use: put them in {folders} in it")
    return states


def measure(
    folder: Path,
    spectrometer: Spectrometer,
    sources: Sequence[str] = (),
    *,
    frames: slice = slice(None),
    progress: Progress | None = None,
) -> Measurement:
    """The spectra of a capture. `frames` picks among each lit state's frames."""
    capture, calibration = Capture.open(folder), spectrometer.calibration
    states = lit_states(capture, sources)
    bit_depth = capture.bit_depth or calibration.bit_depth
    dark = None
    if capture.files.get(DARK):
        dark = capture.stack(DARK, Stacker(calibration.shape, bit_depth), progress=progress)
    stacker = Stacker(calibration.shape, bit_depth)
    records = {}
    for state in states:
        stack = capture.stack(state, stacker, frames, progress)
        light_ms = capture.light_ms(state, calibration.exposure_ms)
        try:
            records[state] = spectrometer.interferogram(stack, dark, light_ms=light_ms)
        except FringeidError as error:
            raise FringeidError(f"{folder}: {error}") from None
    bands = [band for band in spectrometer.spectra(records) if band.source in (sources or SOURCES)]
    return Measurement(bands, records)
