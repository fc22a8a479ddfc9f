"""Errors of the Raman axis that are too large for a fit to find."""

from dataclasses import replace

import numpy as np

from edge_app.analysis.model.bands.agreement import SHIFTS_CM1
from edge_app.analysis.model.observation import Observation
from edge_app.analysis.references.detail import FileSpectrum
from edge_app.chain.spectrum import SourceSpectrum

FIT_REACH_CM1 = float(SHIFTS_CM1.max())
DRIFT_REACH_CM1 = 70.0
"""A laser 1 nm off, on a path that warmth has stretched by 0.2%, moves the bands so far."""
RIVAL_COSINE = 0.06
"""An error is worth a search if the best cosine at it is within this of the best at any."""
MAX_ERRORS = 3


def likely_errors(seen: Observation, reach_cm1: float) -> list[tuple[float, float]]:
    """The errors in cm-1 at which some Raman reference best matches the bands, with its cosine.

    The best comes first. They are whole steps of the spectrum's axis, and lie far enough apart
    that a fit at one would not find another.
    """
    table = seen.templates.evened_bands
    if len(table.substances) == 0:
        return []
    peaks, step_cm1 = seen.templates.peaks[True], _step_cm1(seen.spectrum)
    half = max(1, round(reach_cm1 / step_cm1))
    errors_cm1 = step_cm1 * np.arange(-half, half + 1)
    places = np.arange(len(seen.channels)) - seen.keep.start
    known = ((places >= 0) & (places < len(seen.values)))[peaks.used]
    bands = seen.corrected(errors_cm1).take(places, axis=1, mode="clip") @ peaks.band_pass
    noise = np.sqrt(seen.spread(seen.sd) ** 2 @ peaks.band_pass**2)
    sample = peaks.axis.evened(bands * known, noise)
    cosines = table.cosines(sample, table.lengths(known)).max(axis=0)
    found: list[tuple[float, float]] = []
    for place in np.argsort(-cosines):
        is_new = all(abs(errors_cm1[place] - error) > 1.5 * FIT_REACH_CM1 for error, _ in found)
        if is_new and cosines[place] >= cosines.max() - RIVAL_COSINE:
            found.append((float(errors_cm1[place]), float(cosines[place])))
    return found[:MAX_ERRORS]


def log_prior(seen: Observation, error_cm1: float) -> float:
    """An error of the axis is as likely as none up to two deviations, and falls off normally."""
    deviations = error_cm1 and error_cm1 / seen.spectrum.shift_sd_cm1
    return -max(0.0, deviations**2 - 4) / 2


def corrected(seen: Observation, error_cm1: float) -> Observation:
    """The same light, if its Raman shifts were read too high by these whole steps of the axis."""
    if not error_cm1:
        return seen
    spectrum = seen.spectrum
    places = np.arange(len(spectrum.intensity)) - round(error_cm1 / _step_cm1(spectrum))
    spectrum = replace(
        spectrum,
        intensity=spectrum.intensity.take(places, mode="clip"),
        noise=spectrum.noise.take(places, mode="clip"),
    )
    if isinstance(spectrum, FileSpectrum):
        spectrum = replace(spectrum, detail=None)
    moved = Observation(spectrum, seen.templates, seen.keep)
    moved.references = seen.references.in_unit(moved.unit)
    return moved


def _step_cm1(spectrum: SourceSpectrum) -> float:
    return float(spectrum.wavenumber_cm1[1] - spectrum.wavenumber_cm1[0])
