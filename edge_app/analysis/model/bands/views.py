"""A sample's bands as a file shows them in detail, and as the instrument's channels show them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from edge_app.analysis.model.bands.agreement import SHIFTS_CM1, BandAgreement, SampleBands
from edge_app.analysis.model.bands.cohort import Cohort
from edge_app.analysis.model.observation import Observation
from edge_app.analysis.references import detail
from edge_app.analysis.references.baseline import FINGERPRINT_END_CM1
from edge_app.analysis.references.peaks import DETAIL_AXIS


class BandViews:
    """One observation's bands, in each of the ways in which they can be compared."""

    def __init__(self, seen: Observation, blanks: Sequence[int]) -> None:
        self.seen, self.blanks = seen, blanks
        self._in_channels: dict[tuple[bool, float], SampleBands] = {}

    @cached_property
    def in_detail(self) -> SampleBands | None:
        """None unless the spectrum is a file's, with sharp bands."""
        spectrum = self.seen.spectrum
        found = spectrum.detail if isinstance(spectrum, detail.FileSpectrum) else None
        if found is None:
            return None
        places = self.seen.channels.source_cm1 - detail.SHIFTS_CM1
        is_masked = np.interp(places, spectrum.wavenumber_cm1, ~np.isfinite(spectrum.noise)) > 0
        bands = np.where(is_masked, np.nan, found.bands)
        steps = np.rint(SHIFTS_CM1 / detail.STEP_CM1).astype(int)
        rows = bands.take(np.add.outer(steps, np.arange(0, len(bands), 2)), mode="clip")
        known = ~np.isnan(rows).any(axis=0)
        if not known.any():
            return None
        return SampleBands(
            DETAIL_AXIS,
            np.nan_to_num(rows),
            found.noise[::2],
            known,
            SHIFTS_CM1,
        )

    @cached_property
    def cohort(self) -> Cohort | None:
        """None unless the sample and some reference have detail."""
        sample, templates = self.in_detail, self.seen.templates
        if sample is None or len(templates.evened_detail.substances) == 0:
            return None
        return Cohort(sample, templates.evened_detail)

    def detail_agreement(
        self, members: Sequence[int], allowed: Sequence[int]
    ) -> BandAgreement | None:
        """None unless the sample, the members and the containers `allowed` for all have detail."""
        if self.in_detail is None:
            return None
        parts = (*members, *allowed)
        rows = (self.seen.templates.row(substance) for substance in (*parts, *self.blanks))
        references = np.array([row["detail"] for row in rows if row is not None], np.float32)
        if np.isnan(references[: len(parts)]).all(axis=1).any():
            return None
        if self.in_detail.is_blind_to_stretches(references[0]):
            references[:, DETAIL_AXIS.place_cm1 > FINGERPRINT_END_CM1] = np.nan
        return self.in_detail.agreement(references, len(members), len(parts))

    def channel_agreement(
        self, members: Sequence[int], allowed: Sequence[int], *, raman: bool, shift_cm1: float
    ) -> BandAgreement:
        seen, peaks = self.seen, self.seen.templates.peaks[raman]
        if (raman, shift_cm1) not in self._in_channels:
            values = seen.corrected(shift_cm1) - (seen.background if raman else 0)
            known = np.zeros(len(seen.channels), bool)
            known[seen.keep] = ~seen.masked
            self._in_channels[raman, shift_cm1] = SampleBands(
                peaks.axis,
                (seen.spread(values) @ peaks.band_pass)[None],
                np.sqrt(seen.spread(seen.sd) ** 2 @ peaks.band_pass**2),
                known[peaks.used],
                np.array([shift_cm1]),
            )
        references = [e for s in (*members, *allowed, *self.blanks) if (e := seen.reference(s))]
        bands = np.array([seen.spread(e.shape) for e in references]) @ peaks.band_pass
        covered = np.array([seen.spread(e.covered)[peaks.used] for e in references])
        sample = self._in_channels[raman, shift_cm1]
        return sample.agreement(
            np.where(covered, bands, np.nan), len(members), len(members) + len(allowed)
        )
