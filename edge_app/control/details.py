"""A recorded scan as pages of curves, and as a line of the history."""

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


def detail_pages(verdict: Verdict, measurements: Measurements) -> list[Details]:
    """A page for each band, and one more if the green band is bright enough to sharpen."""
    pages = []
    for band in measurements.bands:
        if band.source in measurements.curves:
            pages.append(_page(verdict, measurements, band))
            if band.source == RAMAN_SOURCE:
                pages += _sharpened(pages[-1], band)
    return [replace(page, page=k + 1, pages=len(pages)) for k, page in enumerate(pages)]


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


def _sharpened(page: Details, band: BandSpectrum) -> list[Details]:
    """Worked out only when someone asks to see it, long after the verdict was recorded."""
    from edge_app.analysis.arma.band import sharpen

    sharp = sharpen(band)
    if sharp.fell_back:
        return []
    shift = _laser_cm1(band) - sharp.wavenumber_cm1[::-1]
    shown = (page.x[0] <= shift) & (shift <= page.x[-1])
    x, y = shift[shown].tolist(), sharp.intensity[::-1][shown].tolist()
    return [Details(page.verdict, page.source, x, page.x_unit, y, sharpened=True)]


def _laser_cm1(band: BandSpectrum) -> float:
    return band.laser_cm1 or 1e7 / SOURCE_NM[RAMAN_SOURCE]
