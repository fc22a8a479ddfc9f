"""Finding and removing a laser's line, such as the leak through the notch filter."""

from collections.abc import Callable
from dataclasses import dataclass
from math import factorial
from typing import NamedTuple

import numpy as np

from edge_app.chain.corrections.flank import GAP_CM1, place_by_flank
from edge_app.chain.sensor.grid import POINTS_PER_PX
from edge_app.chain.smoothing import smooth
from edge_app.chain.spectrum import Optics
from edge_app.chain.windows import fade
from refdb.sources import LASER

# The leak is sought this far from its nominal place; the filter hides Raman bands that near.
SEARCH_CM1 = 130.0
# A line that is less sure than the first, or further to the red than the second, is sought again
# by its blue flank, within the third. All are in cm-1.
SURE_CM1, SURE_RED_CM1, FLANK_SEARCH_CM1 = 3.0, 60.0, 90.0
# A line is believed at this many sigma.
SIGNIFICANCE = 6.0
# A line's fringes last, to this share of their height, while those of a band die away.
LASTING = 0.3
# A line's transform dips on both sides of it, by this share of its height at least. That of a
# filter's edge dips on one side only.
DIP = 0.25
# Other light that turns the line by a radian has moved it by about this many radians' worth.
PULL = 4.0
# So have the side lobes of a taller band nearby, which are about this share of it.
SIDE_LOBE = 0.02
# And so has a band that makes one flank higher than the other, by this much of the difference.
LOPSIDED = 0.7
# The line's height along the record is a polynomial of this degree. The modes of a laser shape it
# freely but alike on both sides of zero path; errors of contrast and phase, by these shares.
DEGREE, CONTRAST_ERROR, PHASE_ERROR = 6, 0.02, 0.008
# Other light's fringes stay in step with the line's over about this many points.
COHERENT_POINTS = 40
# This much of the line may stay, this near to it.
RESIDUE_SHARE, RESIDUE_WIDTHS = 0.002, 1.5


@dataclass(frozen=True)
class LineWindow:
    """Frequencies are in cycles a cm of the record's path, which is cm-1 but for dispersion."""

    lowest: float
    highest: float
    width: float
    """How far its modes may lie from its centre."""
    phase_known: bool


@dataclass(frozen=True, eq=False)
class Leak:
    frequency: float
    frequency_sd: float
    fringes: np.ndarray
    lasting: float
    """The fringes' height far from zero path over their mean: 1 for a single sharp line."""

    def residue(self, optics: Optics, wavenumber_cm1: float) -> np.ndarray:
        """The spread of what its removal may leave about `wavenumber_cm1`, in counts per cm-1."""
        height = np.abs(self.fringes).max() * 2 * optics.path_cm * optics.window.mean()
        widths = (optics.wavenumber_cm1 - wavenumber_cm1) / optics.resolution_cm1
        return RESIDUE_SHARE * height * np.exp(-0.5 * (widths / RESIDUE_WIDTHS) ** 2)


def find_leak(
    path_cm: np.ndarray,
    signal: np.ndarray,
    variance: np.ndarray,
    search: LineWindow,
    phase_rad: Callable[[np.ndarray], np.ndarray],
) -> Leak | None:
    """The strongest line within the search, or None. `variance` is that of each point, were they
    apart, and `phase_rad` gives the instrument's at a frequency."""
    line = _lasting_line(path_cm, signal, variance, search, phase_rad)
    middle = (search.lowest + search.highest) / 2
    is_sure = line and line.sd < SURE_CM1 and line.frequency > middle - SURE_RED_CM1
    # The window of that search spreads a band over twice the reciprocal of the longest path.
    if search.phase_known and not is_sure and 2 / np.abs(path_cm).max() > GAP_CM1:
        ends = middle - FLANK_SEARCH_CM1, middle + FLANK_SEARCH_CM1
        if placed := place_by_flank(path_cm, signal, variance, *ends, phase_rad):
            flank = _Sighting(*placed)
            agrees = line and abs(line.frequency - flank.frequency) < 2 * flank.sd
            line = line if line and agrees and line.sd < flank.sd else flank
    if line is None:
        return None
    angle = 2 * np.pi * line.frequency * path_cm + phase_rad(np.array(line.frequency))
    angle += 0 if search.phase_known else line.own_phase
    fringes = _fringes(path_cm, signal, variance, angle, line.height, search)
    return Leak(line.frequency, line.sd, fringes, line.lasting)


class _Sighting(NamedTuple):
    frequency: float
    sd: float
    height: float
    lasting: float = 1.0
    own_phase: float = 0.0


def _lasting_line(
    path_cm: np.ndarray,
    signal: np.ndarray,
    variance: np.ndarray,
    search: LineWindow,
    phase_rad: Callable[[np.ndarray], np.ndarray],
) -> _Sighting | None:
    # The window rises from zero path, where broad light's fringes are, and spreads no band far.
    longest = path_cm[np.argmax(np.abs(path_cm))]
    weight = fade(np.abs(2 * path_cm / longest - 1))
    length = 2 ** int(np.ceil(np.log2(8 * len(path_cm))))
    spacing = 1 / (length * (path_cm[1] - path_cm[0]))
    apart = round(0.9 / abs(longest) / spacing)
    cells = np.arange(
        int(search.lowest / spacing) - apart, int(search.highest / spacing) + apart + 2
    )
    turn = np.exp(-1j * (2 * np.pi * spacing * cells * path_cm[0] + phase_rad(spacing * cells)))
    whole = np.fft.rfft(signal * weight, length)
    transform = whole[cells] * turn
    height = transform.real if search.phase_known else np.abs(transform)
    top = apart + int(np.argmax(height[apart:-apart]))
    before, at, after = height[top - 1 : top + 2]
    sigma = np.sqrt(np.sum(weight**2 * variance) / 2)
    # A side lobe of a strong band further off is no line.
    if at < max(before, after, SIGNIFICANCE * sigma, np.abs(transform).max() / 5):
        return None
    if search.phase_known and height[[top - apart, top + apart]].max() > -DIP * at:
        return None
    frequency = spacing * (cells[top] + (before - after) / (2 * (before - 2 * at + after)))
    angle = 2 * np.pi * frequency * path_cm + phase_rad(np.array(frequency))
    turned = signal * np.exp(-1j * angle)
    mean = complex(np.average(turned, weights=weight))
    lasting = abs(np.average(turned, weights=weight * np.square(path_cm**2))) / abs(mean)
    if lasting < LASTING:
        return None
    own_phase = float(np.angle(mean))
    beside = np.abs(whole[max(0, cells[top] - 5 * apart) : cells[top] + 5 * apart]).max() - at
    redder, bluer = np.abs(transform[[top - apart, top + apart]])
    lopsided = LOPSIDED * (redder - bluer) / at
    errors_rad = sigma / at, PULL * own_phase, SIDE_LOBE * beside / at, lopsided
    frequency_sd = np.linalg.norm(errors_rad) / (np.pi * abs(longest))
    return _Sighting(
        float(frequency), float(frequency_sd), 2 * abs(mean), float(lasting), own_phase
    )


def _fringes(
    path_cm: np.ndarray,
    signal: np.ndarray,
    variance: np.ndarray,
    angle: np.ndarray,
    height: float,
    search: LineWindow,
) -> np.ndarray:
    """The line's own fringes, apart from those of other light, such as a filter's edge beside it.

    A misfit in phase with the light stays close to the line, but one out of phase rings far into
    the Raman bands. So such terms are held small, and the fit leans on where other light is faint.
    """
    longest = np.abs(path_cm).max()
    orders = np.arange(DEGREE + 1)
    powers = np.vander(path_cm / longest, len(orders), increasing=True)
    basis = np.hstack([powers * np.cos(angle)[:, None], powers * np.sin(angle)[:, None]])
    modes = (2 * np.pi * search.width * longest) ** orders / [factorial(k) for k in orders]
    is_even = orders % 2 == 0
    in_phase = np.where(is_even, modes, 0) + CONTRAST_ERROR
    out_of_phase = np.where(is_even, 0, modes) + (PHASE_ERROR if search.phase_known else 0.3)
    basis *= height * np.append(in_phase, out_of_phase)
    fringes = height * np.cos(angle)
    for _ in range(3):
        other = smooth((signal - fringes) ** 2, 10 * POINTS_PER_PX, weights=1)
        weighted = basis.T / (variance + COHERENT_POINTS * np.maximum(other - variance / 2, 0))
        fringes = basis @ np.linalg.solve(
            weighted @ basis + np.eye(len(weighted)), weighted @ signal
        )
    return fringes


def laser_marked_in(wavenumber_cm1: np.ndarray, noise: np.ndarray) -> float | None:
    """Where an enrolled spectrum's leak lay, from the `residue` that it left in the noise.

    Spectra enrolled before Raman light was placed by its laser hold no other trace of that laser.
    """
    away = np.abs(wavenumber_cm1 - LASER.wavenumber_cm1)
    near = np.flatnonzero(away < SEARCH_CM1)
    if len(near) < 5 or near[0] < 2 or near[-1] > len(noise) - 3:
        return None
    # The noise's own level changes slowly, so it is read from either side.
    around = away < 8 * SEARCH_CM1
    x, level = wavenumber_cm1[around] - LASER.wavenumber_cm1, np.log(noise[around])
    far = np.abs(x) > 5 * SEARCH_CM1
    if far.sum() < 8:
        return None
    excess = np.exp(2 * (level - np.polyval(np.polyfit(x[far], level[far], 2), x))) - 1
    excess = (excess * np.exp(2 * level) / (1 + excess))[np.abs(x) < 2 * SEARCH_CM1]
    x = x[np.abs(x) < 2 * SEARCH_CM1]
    top = int(np.argmax(excess))
    if not 0 < top < len(x) - 1 or excess[top] < 0.1 * noise[near].max() ** 2:
        return None
    a, b, _ = np.polyfit(x[top - 1 : top + 2], excess[top - 1 : top + 2], 2)
    return float(LASER.wavenumber_cm1 - b / (2 * a))
