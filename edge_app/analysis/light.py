"""How much light one spectrum holds, whatever the library."""

import numpy as np

from edge_app.analysis.channels import Channels
from edge_app.analysis.observation import observe
from edge_app.analysis.prepared import prepare_library
from edge_app.chain.band import BandSpectrum


def shows_light(band: BandSpectrum) -> bool:
    """Whether anything in its source's window stands above the noise."""
    return observe(prepare_library((), band.optics), [band])[0].is_lit


def signal_to_noise(band: BandSpectrum) -> float:
    """The highest ratio of spectrum to noise in its source's window. Noise alone gives 2 to 3."""
    edges_cm1 = Channels(band.optics, band.source).edges_cm1
    window = slice(*np.searchsorted(band.wavenumber_cm1, edges_cm1[[0, -1]]))
    intensity = band.intensity[window]
    # A computed spectrum may have no noise at all.
    noise = np.maximum(band.noise[window], 1e-6 * np.abs(intensity).max(initial=0) + 1e-300)
    return round(float(np.max(intensity / noise, initial=0)), 1)
