"""The spectrum of a capture or of a recorded interferogram, by transform or by ARMA."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from edge_app.chain.plain import PlainSpectrum, transform_interferogram
from edge_app.chain.spectrometer import Spectrometer
from edge_app.chain.spectrum import SourceSpectrum
from edge_app.chain.window_names import DEFAULT_WINDOW
from edge_app.errors import FringeidError, Warn, about
from edge_app.home.calibrations import load_calibration
from edge_app.home.folder import Home
from edge_app.home.loaded import LoadedHome
from edge_app.workflows.measure import Measurement, ProgressBar, measure, no_bar
from refdb.formats import read_interferogram
from refdb.spectrum import Spectrum
from refdb.units import NM, WAVENUMBER, cm1_per_nm, to_nm

if TYPE_CHECKING:
    from edge_app.analysis.arma.spectrum import ArmaSpectrum

POINTS_PER_LINE = 16
"""Enough that a line's highest point lies within a thirtieth of its width of its centre."""
NO_BURST = "the record shows no burst at zero path"
MOST_REPEATS = 8
"""Each costs a pass of the chain, and more would hardly steady the estimate."""


@dataclass(frozen=True)
class ArmaChoice:
    form: str = "likelihood"
    orders: tuple[int, int] | None = None


@dataclass(frozen=True, eq=False)
class CaptureSpectrum:
    spectrum: Spectrum
    """Calibrated, per nm and with its noise."""
    measurement: Measurement
    zero_px: float
    sharp: "ArmaSpectrum | None"
    transposed: bool = False
    laser_nm: float | None = None


@dataclass(frozen=True, eq=False)
class RecordSpectrum:
    spectrum: Spectrum
    """Per cm-1."""
    signal: np.ndarray
    plain: PlainSpectrum
    sharp: "ArmaSpectrum | None"


def spectrum_of_capture(
    home: Home,
    folder: Path,
    source: str,
    warn: Warn,
    window: str = DEFAULT_WINDOW,
    arma: ArmaChoice | None = None,
    bar: ProgressBar = no_bar,
) -> CaptureSpectrum:
    calibration = load_calibration(LoadedHome(home).for_capture(folder).calibration_folder)
    spectrometer = Spectrometer(calibration, window, POINTS_PER_LINE)
    measurement = measure(folder, spectrometer, [source], bar=bar)
    (seen,) = measurement.spectra
    for flaw in seen.flaws:
        warn(f"{folder}: this spectrum cannot be trusted ({flaw.replace('_', ' ')}): capture again")
    intensity, noise, sharp = seen.intensity, seen.noise, None
    if arma:
        sharp = _arma_of_capture(folder, spectrometer, seen, arma)
        intensity, noise = sharp.intensity, noise if sharp.noise is None else sharp.noise
    if reason := calibration.unserved.get(source):
        warn(f"the calibration cannot serve {source} nm: {reason}")
    # Against a laser that was never measured, the stretch is a guess, and the lamps' axis is surer.
    scale = 1 if calibration.laser_cm1 else 1 + seen.stretch
    true_cm1 = (seen.wavenumber_cm1 + seen.offset_cm1) * scale
    per_nm = cm1_per_nm(true_cm1)
    x, y, sd = (a[::-1] for a in (to_nm(true_cm1), intensity * per_nm, noise * per_nm))
    laser_nm = to_nm(seen.laser_cm1 * scale) if seen.laser_cm1 else None
    spectrum = Spectrum(x, y, NM, noise=sd)
    return CaptureSpectrum(
        spectrum, measurement, calibration.zero_px, sharp, calibration.transposed, laser_nm
    )


def spectrum_of_record(
    path: Path,
    step_cm: float,
    one_sided: bool = False,
    window: str = DEFAULT_WINDOW,
    arma: ArmaChoice | None = None,
    warn: Warn = lambda _: None,
) -> RecordSpectrum:
    """`path` is a file of one column, whose points lie `step_cm` apart in path difference."""
    signal = read_interferogram(path)
    with about(path):
        plain = transform_interferogram(signal, step_cm, window, one_sided=one_sided)
    if not plain.phased:
        if arma:
            raise FringeidError(f"{path}: {NO_BURST}, which ARMA needs: use --method fft")
        warn(f"{path}: {NO_BURST}, so this is its magnitude spectrum: only lines can be trusted")
    sharp = arma_of_record(plain, form=arma.form, orders=arma.orders) if arma else None
    spectrum = Spectrum(plain.wavenumber_cm1, (sharp or plain).intensity, WAVENUMBER)
    return RecordSpectrum(spectrum, signal, plain, sharp)


def arma_of_record(
    plain: PlainSpectrum, *, form: str = ArmaChoice.form, orders: tuple[int, int] | None = None
) -> "ArmaSpectrum":
    from edge_app.analysis.arma.forms import Form
    from edge_app.analysis.arma.spectrum import arma_spectrum

    records = plain.one_sided[None] / plain.wavenumber_cm1[-1]
    return arma_spectrum(
        plain.wavenumber_cm1, records, plain.intensity, form=Form(form), orders=orders
    )


def _arma_of_capture(
    folder: Path, spectrometer: Spectrometer, seen: SourceSpectrum, arma: ArmaChoice
) -> "ArmaSpectrum":
    """`seen` is what `spectrometer` made of all the frames in `folder`."""
    from edge_app.analysis.arma.forms import Form
    from edge_app.analysis.arma.sharpen import sharpen

    count = min(seen.frames, MOST_REPEATS) if arma.form == Form.REPEATS else 0
    repeats = [
        measure(folder, spectrometer, [seen.source], frames=slice(first, None, count)).spectra[0]
        for first in range(count)
    ]
    return sharpen(seen, repeats, form=Form(arma.form), orders=arma.orders)
