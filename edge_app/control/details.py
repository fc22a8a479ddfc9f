"""A recorded scan as pages of curves, and as a line of the history."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edge_app.analysis.verdict import Verdict
from edge_app.chain.band import BandSpectrum
from edge_app.control.state import Curve, Details, PastScan
from edge_app.records.measurements import Measurements
from edge_app.records.record import Ending, Entry
from refdb.sources import RAMAN_SOURCE, SOURCE_NM


def past_scan(entry: Entry) -> PastScan:
    time = f"{entry.time.astimezone():%Y-%m-%d %H:%M}" if entry.clock_trusted else ""
    if entry.scan.ending is Ending.COMPLETE:
        return PastScan(entry.counter, time, entry.scan.verdict)
    return PastScan(entry.counter, time, None, str(entry.scan.ending))


def detail_pages(verdict: Verdict, measurements: Measurements) -> Iterator[Details]:
    """A page for each band, and last a sharpened one if the green band is bright enough.

    Sharpening is slow, so it waits until that page is asked for.
    """
    bands = [band for band in measurements.bands if band.source in measurements.curves]
    for number, band in enumerate(bands, 1):
        yield replace(_page(verdict, measurements, band), page=number, pages=len(bands))
    for band in bands:
        if band.source == RAMAN_SOURCE and (page := _sharpened(verdict, measurements, band)):
            yield replace(page, page=len(bands) + 1, pages=len(bands) + 1)


def _page(verdict: Verdict, measurements: Measurements, band: BandSpectrum) -> Details:
    curves = measurements.curves[band.source]
    wavenumber = curves.wavenumber_cm1[::-1]
    if band.source == RAMAN_SOURCE:
        x, unit, density = _laser_cm1(band) - wavenumber, "cm-1", np.ones_like(wavenumber)
    else:
        x, unit, density = 1e7 / wavenumber, "nm", wavenumber**2 / 1e7

    def curve(name: str, y: np.ndarray | None) -> Curve | None:
        return None if y is None else Curve(name, (y[::-1] * density).tolist())

    return Details(
        verdict,
        band.source,
        x.tolist(),
        unit,
        (curves.measured[::-1] * density).tolist(),
        curve(measurements.match_name, curves.match),
        curve(measurements.runner_up_name, curves.runner_up),
    )


def _sharpened(verdict: Verdict, measurements: Measurements, band: BandSpectrum) -> Details | None:
    from edge_app.analysis.arma.band import sharpen

    sharp = sharpen(band)
    if sharp.fell_back:
        return None
    window = measurements.curves[band.source].wavenumber_cm1
    shown = np.flatnonzero((window[0] <= band.wavenumber_cm1) & (band.wavenumber_cm1 <= window[-1]))
    shift, y = _laser_cm1(band) - band.wavenumber_cm1[shown[::-1]], sharp.intensity[shown[::-1]]
    return Details(verdict, band.source, shift.tolist(), "cm-1", y.tolist(), sharpened=True)


def _laser_cm1(band: BandSpectrum) -> float:
    return band.laser_cm1 or 1e7 / SOURCE_NM[RAMAN_SOURCE]
