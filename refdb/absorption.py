"""Which of the sources make a substance fluoresce, judged from its absorption spectrum."""

import numpy as np

from refdb.sources import SOURCE_NM
from refdb.spectrum import Light, Spectrum

MIN_ABSORPTION = 0.03
"""Of the emitting state's own band. Less is the tail of a band, or the cuvette."""
EMITTING_BAND_CM1 = 7000.0
"""The emitting state absorbs within this distance above the emission's peak."""
MIN_STOKES_SHARE = 0.5
"""Of the emission, to the red of the source. With less, the source cannot be what excites it."""


def exciting_sources(absorption: Spectrum, emission: Light) -> tuple[str, ...]:
    """`absorption` is against nm. A source outside its range is not known to be absorbed."""
    order = np.argsort(absorption.x)
    nm, absorbed = absorption.x[order], absorption.y[order]
    peak_cm1 = emission.wavenumber_cm1[emission.intensity.argmax()]
    near_peak = nm > 1e7 / (peak_cm1 + EMITTING_BAND_CM1)
    emitting_band = absorbed[near_peak].max(initial=0) or absorbed.max()
    return tuple(
        source
        for source, source_nm in SOURCE_NM.items()
        if np.interp(source_nm, nm, absorbed, left=0, right=0) > MIN_ABSORPTION * emitting_band
        and share_beyond(emission, source_nm) > MIN_STOKES_SHARE
    )


def share_beyond(light: Light, nm: float) -> float:
    """The share of the light that lies to the red of a wavelength."""
    amounts = light.intensity.clip(0) * np.gradient(light.wavenumber_cm1)
    return float(amounts[light.wavenumber_cm1 < 1e7 / nm].sum() / (amounts.sum() or 1))
