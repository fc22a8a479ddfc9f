"""Everything that was learned about one instrument, as a value."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from edge_app.chain.dispersion import TERMS, fringe_frequency, fringe_wavenumber
from edge_app.chain.sensor.geometry import Geometry
from edge_app.chain.sensor.profile import SensorDefects
from refdb.sources import SOURCES
from refdb.units import to_cm1, to_nm

# A source is served when the range covers this, in nm: the Raman bands up to the C-H stretch,
# and for the ultraviolet the peaks of most fluorescence.
RAMAN_NM, FLUORESCENCE_NM = (550.0, 635.0), (340.0, 480.0)


@dataclass(frozen=True, eq=False)
class Calibration:
    bit_depth: int
    exposure_ms: float
    """Assumed for a capture that does not give its own."""
    black_level: float
    read_noise: float
    sensor: SensorDefects
    geometry: Geometry
    path_nm: float
    """The path difference for each unit of the geometry's position, at 532 nm."""
    zero_position: float
    contrast: np.ndarray
    """The fringes' contrast at even steps from the first position to the last; 1 at zero path."""
    wavenumber_cm1: np.ndarray
    """The axis of `response` and `phase_rad`. Its ends are those of the usable range."""
    response: np.ndarray
    phase_rad: np.ndarray
    resolution_cm1: float
    """The narrowest line that the optics give: its full width at half height, unapodised."""
    dispersion: np.ndarray = field(default_factory=lambda: np.zeros(TERMS))
    """The coefficients of `dispersion.series`."""
    echoes: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """What etalons and ghosts add to a record: a kernel about its middle point, half a pixel to
    a point. It is empty if there are none."""
    transposed: bool = False
    """The fringes run along the camera's rows. Every image here has rows and columns exchanged."""
    laser_cm1: float | None = None
    """From a Raman standard; None until one was measured."""
    axis_sd_cm1: float = 0.0
    """How well the lamp fixed the wavenumber among the Raman bands."""

    @property
    def shape(self) -> tuple[int, int]:
        """Of the camera's frames."""
        rows, columns = self.geometry.shape
        return (columns, rows) if self.transposed else (rows, columns)

    def frequency(self, wavenumber_cm1: np.ndarray | float) -> np.ndarray:
        """Of this light's fringes, in cycles a pixel."""
        return fringe_frequency(wavenumber_cm1, self.path_nm, self.dispersion)

    def wavenumber(self, frequency: np.ndarray | float) -> np.ndarray:
        """Of the light whose fringes have this frequency, in cm-1."""
        return fringe_wavenumber(frequency, self.path_nm, self.dispersion)

    def phase_at(self, frequency: np.ndarray | float) -> np.ndarray:
        """In radians. It stays level beyond the usable range."""
        return np.asarray(np.interp(frequency, self._frequencies, self.phase_rad))

    def line_phase_at(self, frequency: np.ndarray | float) -> np.ndarray:
        """That of a sharp line, whose fringes last long enough for a ghost's to turn them."""
        turn = np.interp(frequency, *self._echo_turn) if self.echoes.size else 0.0
        return self.phase_at(frequency) + turn

    @cached_property
    def _echo_turn(self) -> tuple[np.ndarray, np.ndarray]:
        length = 4 * len(self.echoes)
        taps = np.roll(np.pad(self.echoes, (0, length - len(self.echoes))), -(length // 8))
        return np.fft.rfftfreq(length, 0.5), np.angle(1 + np.fft.rfft(taps))

    def covers(self, frequency: np.ndarray) -> np.ndarray:
        return (self._frequencies[0] <= frequency) & (frequency <= self._frequencies[-1])

    @cached_property
    def _frequencies(self) -> np.ndarray:
        return self.frequency(self.wavenumber_cm1)

    @cached_property
    def ripple(self) -> float:
        """The typical height of the ripple that `echoes` put on a spectrum, as a share of it."""
        if not self.echoes.size:
            return 0.0
        length = 2 * len(self.echoes)
        gain = np.abs(np.fft.rfft(self.echoes, length))[self.covers(np.fft.rfftfreq(length, 0.5))]
        return float(np.sqrt(2 * np.mean(gain**2)))

    @property
    def unserved(self) -> dict[str, str]:
        """The sources whose light this calibration cannot read, each with the reason."""
        red, blue = self.wavenumber_cm1[[0, -1]]
        reasons = {}
        for name, source in SOURCES.items():
            first, last = RAMAN_NM if source.excites_raman else FLUORESCENCE_NM
            if self.sensor.mosaic and not source.excites_raman:
                reasons[name] = "a colour sensor is blind to the ultraviolet"
            elif blue < to_cm1(first) or red > to_cm1(last):
                reasons[name] = (
                    f"its light lies at {first:.0f} to {last:.0f} nm, and the calibration covers "
                    f"{to_nm(blue):.0f} to {to_nm(red):.0f} nm"
                )
        return reasons

    @property
    def zero_px(self) -> float:
        """The column of zero path difference in the middle row; if transposed, its row."""
        return self.geometry.column_at(self.zero_position)

    @property
    def step_nm(self) -> float:
        """The path difference a pixel, square across the fringes at zero path."""
        return self.path_nm * math.hypot(*self.geometry.slope_at(self.zero_px))

    @property
    def tilt_deg(self) -> float:
        """At zero path in the middle row. Positive when a fringe moves left going down."""
        return math.degrees(math.atan2(*self.geometry.slope_at(self.zero_px)))

    @cached_property
    def id(self) -> str:
        """A digest of the fitted figures, which no two calibrations share."""
        parts = (self.geometry.coefficients, self.response, self.phase_rad, self.contrast)
        figures = np.array([self.path_nm, self.zero_position, self.black_level, self.exposure_ms])
        # What a calibration of format 1 lacks adds nothing, so that it keeps its id.
        later = np.array([*self.dispersion, self.laser_cm1 or 0.0])
        arrays = (*parts, figures, later[later != 0])
        return hashlib.sha256(b"".join(p.tobytes() for p in arrays)).hexdigest()[:12]
