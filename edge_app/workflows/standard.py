"""Checking a calibration on a Raman standard, and refreshing it there, with no lamps."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from edge_app.chain.calibration import Calibration
from edge_app.chain.corrections.laser import STRETCH_SD
from edge_app.chain.interferogram import Interferogram
from edge_app.chain.learn.standard import StandardFit, fit_standard
from edge_app.chain.learn.standards import STANDARDS, SYNONYMS
from edge_app.chain.spectrometer import Spectrometer
from edge_app.chain.spectrum import Flaw, SourceSpectrum
from edge_app.errors import FringeidError
from edge_app.home.calibrations import load_calibration, store_calibration
from refdb.sources import LASER
from refdb.units import nm_per_cm1, to_nm

# A calibration passes while it puts every strong band this near to its place.
TOLERANCE_CM1 = 5.0
# The standard's table must explain this share of the bands, and its bands lie this many of their
# standard deviations from their places at most.
MIN_EXPLAINED, MAX_SCATTER = 0.9, 3.0
# A calibration may be far older than a day, so its path is allowed this many days' stretch. Without
# a leak the bands alone tell stretch from laser too poorly for that.
AGE_FACTOR = 2.0


@dataclass(frozen=True, eq=False)
class StandardCheck:
    standard: str
    passed: bool
    """Whether the stored calibration put every strong band within TOLERANCE_CM1 of its place."""
    error_cm1: float
    """The worst band's distance, before any refresh."""
    laser_nm: float
    stretch: float
    """The share by which the path step has grown since the stored calibration."""
    calibration: Calibration = field(repr=False)
    """The refreshed one."""
    spectrum: SourceSpectrum = field(repr=False)
    """The standard's, before the refresh."""
    refreshed: bool = False
    """Whether that was stored."""
    laser_sd_nm: float = 0.0
    stretch_sd: float = 0.0
    """Without the lamps, a standard fixes the Raman shifts far better than either of these."""

    @property
    def laser(self) -> str:
        """Its wavelength, to no more digits than are known."""
        digits = 2 if self.laser_sd_nm < 0.15 else 1
        return f"{self.laser_nm:.{digits}f} +/- {self.laser_sd_nm:.{digits}f} nm"

    @property
    def summary(self) -> str:
        return (
            f"{self.standard.capitalize()}'s bands {'were' if self.refreshed else 'are'} within "
            f"{self.error_cm1:.1f} cm-1 of their places; the laser is at {self.laser}."
        )

    def to_dict(self) -> dict[str, Any]:
        names = "standard", "passed", "error_cm1", "laser_nm", "stretch", "refreshed"
        return {name: getattr(self, name) for name in (*names, "laser_sd_nm", "stretch_sd")}


def standard_named(name: str) -> str:
    """The name as STANDARDS spells it."""
    key = SYNONYMS.get(name.strip().casefold(), name.strip().casefold())
    if key not in STANDARDS:
        raise FringeidError(f"there is no standard {name!r}: choose from {', '.join(STANDARDS)}")
    return key


def check_standard(
    calibration_folder: Path,
    interferograms: Mapping[str, Interferogram],
    standard: str | None = None,
    *,
    refresh: bool = False,
) -> StandardCheck:
    """Check the stored calibration on a scan of a standard. Without a name, it is recognised."""
    if LASER.name not in interferograms:
        raise FringeidError(
            f"a standard is read under {LASER.name} nm alone: scan it with that lit"
        )
    spectrometer = Spectrometer(load_calibration(calibration_folder))
    check = read_standard(spectrometer, interferograms[LASER.name], standard)
    return refresh_calibration(calibration_folder, check) if refresh else check


def refresh_calibration(calibration_folder: Path, check: StandardCheck) -> StandardCheck:
    """Store what the standard showed, as a new calibration. The earlier one stays beside it."""
    store_calibration(calibration_folder, check.calibration)
    return replace(check, refreshed=True)


def read_standard(
    spectrometer: Spectrometer,
    record: Interferogram,
    standard: str | None,
    stretch_sd: float | None = None,
) -> StandardCheck:
    """`stretch_sd` is how far the path may have stretched since the lamps were measured."""
    _refuse_flaws(record.flaws)
    stored = spectrometer.calibration
    (seen,) = spectrometer.spectra({LASER.name: record})
    drifted = Flaw.DRIFTED in seen.flaws
    # A zero that has moved too far for a scan to follow is what a refresh is for.
    centred = replace(stored, zero_position=stored.zero_position + seen.drift_px)
    if drifted:
        (seen,) = Spectrometer(centred).spectra({LASER.name: record})
    _refuse_flaws(tuple(flaw for flaw in seen.flaws if flaw is not Flaw.DRIFTED))
    stretch_sd = stretch_sd or STRETCH_SD * (AGE_FACTOR if seen.leaked else 1)
    name, fit = _recognised(seen, standard and standard_named(standard), stretch_sd)
    found = fit.applied(centred, seen)
    assert found.laser_cm1
    return StandardCheck(
        standard=name,
        passed=fit.worst_cm1 <= TOLERANCE_CM1 and not drifted,
        error_cm1=fit.worst_cm1,
        laser_nm=to_nm(found.laser_cm1),
        stretch=found.path_nm / stored.path_nm - 1,
        calibration=found,
        spectrum=seen,
        laser_sd_nm=fit.laser_sd_cm1 * nm_per_cm1(to_nm(found.laser_cm1)),
        stretch_sd=fit.slope_sd,
    )


def _refuse_flaws(flaws: tuple[Flaw, ...]) -> None:
    reasons = {
        Flaw.SATURATED: "the standard's frames are saturated: shorten the exposure",
        Flaw.STRAY_LIGHT: "light from outside reached the camera: shade the standard",
        Flaw.DRIFTED: "the fringes have turned, which a standard cannot mend: calibrate on lamps",
    }
    if flaws:
        raise FringeidError(reasons[flaws[0]])


def _recognised(seen: SourceSpectrum, name: str | None, sd: float) -> tuple[str, StandardFit]:
    def fit(key: str) -> StandardFit:
        return fit_standard(seen, STANDARDS[key], stretch_sd=sd)

    def matches(found: StandardFit) -> bool:
        explained = found.explained >= MIN_EXPLAINED
        return explained and found.strong_seen == 1 and found.scatter <= MAX_SCATTER

    if name and matches(named := fit(name)):
        return name, named
    fits = {key: fit(key) for key in STANDARDS}
    matching = [key for key in fits if matches(fits[key])]
    best = max(matching, key=lambda key: fits[key].explained, default=None)
    if best and not name:
        return best, fits[best]
    if best:
        raise FringeidError(f"the standard is not {name}: it looks like {best}, so name that")
    if not any(found.strong_seen for found in fits.values()):
        raise FringeidError("the standard shows no Raman bands: move closer, or take more frames")
    if name and fits[name].explained >= MIN_EXPLAINED:
        raise FringeidError(
            f"some bands of {name} are missing or out of place: "
            "use the pure substance, and take more frames"
        )
    raise FringeidError(
        f"the light is not that of {name or 'a known standard'}: "
        f"use one of {', '.join(STANDARDS)}, pure"
    )
