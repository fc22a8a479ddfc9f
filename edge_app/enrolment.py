"""A measurement as references, with the levels that this instrument saw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge_app.analysis.identify import identify
from edge_app.analysis.light import shows_light, signal_to_noise
from edge_app.analysis.prepared import prepare_library
from edge_app.chain.band import BandSpectrum
from edge_app.errors import FringeidError
from refdb.reference import Reference

FAINT_SNR = 15.0
"""Identification needs 5 to 7 of a sample; a reference should be well above its samples."""


@dataclass(frozen=True)
class Enrolment:
    references: dict[str, Reference]
    snr: dict[str, float]

    @property
    def is_faint(self) -> bool:
        return max(self.snr.values()) < FAINT_SNR


def enrol(bands: Sequence[BandSpectrum], credit: str, *, blank: bool = False) -> Enrolment:
    """Refuses what a verdict would call invalid. A band with no signal is kept as dark."""
    alone = [band for band in bands if not band.together]
    if not alone:
        raise FringeidError("with two sources lit at once their light mixes: light them in turn")
    if flawed := next((band for band in alone if band.flaws), None):
        verdict = identify(prepare_library((), flawed.optics), [flawed]).verdict
        raise FringeidError(f"not enrolled: {verdict.reason.rstrip('.')}: {verdict.next_step}")
    enrolment = Enrolment(
        {band.source: _reference(band, credit) for band in alone},
        {band.source: signal_to_noise(band) for band in alone},
    )
    if not blank and all(reference.is_dark for reference in enrolment.references.values()):
        raise FringeidError(
            "not enrolled: nothing stands above the noise: move closer or take more frames "
            "(for an empty cuvette, pass --blank)"
        )
    return enrolment


def _reference(band: BandSpectrum, credit: str) -> Reference:
    known = np.isfinite(band.noise)
    return Reference(
        band.source,
        band.wavenumber_cm1[known],
        band.intensity[known] if shows_light(band) else np.zeros(known.sum()),
        "enrolled",
        credit,
        band.noise[known],
        band.optics.path_cm,
        band.optics.window,
    )
