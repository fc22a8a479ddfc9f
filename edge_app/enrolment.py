"""A measurement as references, with the levels that this instrument saw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from edge_app.analysis.identify import identify
from edge_app.analysis.observation import observe
from edge_app.analysis.prepared import prepare_library
from edge_app.analysis.verdict import Outcome
from edge_app.chain.band import BandSpectrum
from edge_app.errors import FringeidError
from refdb.reference import Reference

FAINT_SNR = 15.0
"""Identification needs 5 to 7 of a sample; a reference should be well above its samples."""


@dataclass(frozen=True)
class Enrolment:
    references: dict[str, Reference]
    snr: Mapping[str, float]

    @property
    def is_faint(self) -> bool:
        return max(self.snr.values()) < FAINT_SNR


def enrol(bands: Sequence[BandSpectrum], credit: str, *, blank: bool = False) -> Enrolment:
    """Refuses what a verdict would call invalid. A band with no signal is kept as dark."""
    alone = [band for band in bands if not band.together]
    if not alone:
        raise FringeidError("with two sources lit at once their light mixes: light them in turn")
    nothing_known = prepare_library((), alone[0].optics)
    verdict = identify(nothing_known, alone).verdict
    if verdict.verdict is Outcome.INVALID:
        raise FringeidError(f"not enrolled: {verdict.reason.rstrip('.')}: {verdict.next_step}")
    if verdict.verdict is Outcome.NO_SIGNAL and not blank:
        raise FringeidError(
            "not enrolled: nothing stands above the noise: move closer or take more frames "
            "(for an empty cuvette, pass --blank)"
        )
    references = {
        seen.source: _reference(seen.band, credit, dark=not seen.is_lit)
        for seen in observe(nothing_known, alone)
    }
    return Enrolment(references, verdict.snr)


def _reference(band: BandSpectrum, credit: str, *, dark: bool) -> Reference:
    known = np.isfinite(band.noise)
    return Reference(
        band.source,
        band.wavenumber_cm1[known],
        np.zeros(known.sum()) if dark else band.intensity[known],
        "enrolled",
        credit,
        band.noise[known],
        band.optics.path_cm,
        band.optics.window,
    )
