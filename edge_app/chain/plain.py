"""The spectrum of an interferogram that comes with no calibration, such as a laboratory's."""

from dataclasses import dataclass

import numpy as np

from edge_app.chain.window_names import DEFAULT_WINDOW
from edge_app.chain.windows import apodise, fade, line_width, side_weights
from edge_app.errors import FringeidError

MIN_POINTS = 8
# The phase is smooth, so this many points either side of zero path carry it.
PHASE_POINTS = 256
# Points to a line's width in the result.
POINTS_PER_LINE = 4
# A short record gets at least this long a transform, so that sharpened lines are sampled too.
MIN_LENGTH = 4096
# A burst stands this many times above the record's rms. Without one, zero path is believed only
# where the record mirrors itself this well, over this share of its length on either side.
BURST_HEIGHT, MIRRORED, MIRROR_SHARE = 4.0, 0.8, 0.05
# Uneven light along a record is taken as a polynomial of this degree.
BACKGROUND_DEGREE = 4
# A line is measured in this many parts of such a record, each of a whole fringe at least.
LEAST_PARTS, MOST_PARTS = 4, 8


@dataclass(frozen=True, eq=False)
class PlainSpectrum:
    wavenumber_cm1: np.ndarray
    intensity: np.ndarray
    """A density whose integral is the interferogram's height at zero path."""
    one_sided: np.ndarray
    """The record from zero path outward, phase-corrected and not apodised."""
    phased: bool = True
    """False if the record had no zero path to be found, so that this is a magnitude spectrum."""
    line_cm1: tuple[float, float] | None = None
    """A magnitude spectrum's tallest line, and its standard deviation."""


def transform_interferogram(
    signal: np.ndarray, step_cm: float, window: str = DEFAULT_WINDOW, *, one_sided: bool = False
) -> PlainSpectrum:
    """Transform an evenly sampled record, correcting its phase by Mertz's method.

    `signal` has shape (points,), `step_cm` apart in path difference, and the result is per cm-1.
    A `one_sided` record starts at zero path and is taken as free of phase. A record in which no
    zero path can be found gives its magnitude spectrum.
    """
    if len(signal) < MIN_POINTS:
        raise FringeidError(
            f"the interferogram has {len(signal)} points: give {MIN_POINTS} or more"
        )
    if not np.isfinite(signal).all():
        raise FringeidError("the interferogram holds NaN or infinity: export it again without")
    if np.ptp(signal) == 0:
        raise FringeidError("the interferogram is constant: give a record that has fringes")
    if not one_sided and not _shows_zero_path(signal - signal.mean()):
        return _magnitude(signal, step_cm, window)
    record = _without_offset(signal) if one_sided else _one_side(signal - signal.mean())
    points = max(MIN_LENGTH, POINTS_PER_LINE * len(record) / line_width(window))
    length = 2 ** int(np.ceil(np.log2(points)))
    weighted = record * apodise(window, np.arange(len(record)) / len(record))
    weighted[0] /= 2
    intensity = 4 * step_cm * np.fft.rfft(weighted, length).real
    return PlainSpectrum(np.fft.rfftfreq(length, step_cm), intensity, record)


def _shows_zero_path(signal: np.ndarray) -> bool:
    if np.abs(signal).max() > BURST_HEIGHT * signal.std():
        return True
    zero = _zero_path(signal)
    reach = min(zero, len(signal) - 1 - zero)
    if reach < max(MIRROR_SHARE * len(signal), MIN_POINTS // 2):
        # A short burst at the very start is a one-sided record, and is reported as that.
        outer = np.array_split(signal, 4)[0 if zero > len(signal) / 2 else -1]
        return bool(outer.std() < signal.std() / 3)
    # The mirror may stand between points, and at a phase of the instrument's own.
    around = signal[zero - reach : zero + reach + 1] * np.hanning(2 * reach + 1)
    transform = np.fft.rfft(around, 2 * len(around))
    mirrored = np.abs(np.fft.ifft(transform**2, 8 * len(around))).max() * 8 * len(around)
    return bool(mirrored > MIRRORED * np.sum(np.abs(transform) ** 2))


def _magnitude(signal: np.ndarray, step_cm: float, window: str) -> PlainSpectrum:
    """The lines in a stretch of fringes from anywhere along the path."""
    along = np.linspace(-1, 1, len(signal))
    weights = apodise(window, along)
    background = np.polynomial.Legendre.fit(
        along, signal, BACKGROUND_DEGREE, w=np.sqrt(weights.clip(0))
    )
    length = 2 ** int(np.ceil(np.log2(max(MIN_LENGTH, 8 * POINTS_PER_LINE * len(signal)))))
    intensity = 2 * step_cm * np.abs(np.fft.rfft((signal - background(along)) * weights, length))
    record = np.fft.irfft(intensity)[: len(signal) // 2] / (2 * step_cm)
    axis, top = np.fft.rfftfreq(length, step_cm), int(np.argmax(intensity))
    line = _line(signal - background(along), top / length)
    line_cm1 = line and (line[0] / step_cm, line[1] / step_cm)
    return PlainSpectrum(axis, intensity, record, phased=False, line_cm1=line_cm1)


def _line(fringes: np.ndarray, frequency: float) -> tuple[float, float] | None:
    """The frequency near this one, in cycles a point, and its standard deviation.

    It is measured between neighbouring parts of the record, whose scatter shows both the noise
    and an uneven spacing of the fringes. A record of very few fringes gives None.
    """
    count = min(int(frequency * len(fringes)), MOST_PARTS)
    if count < LEAST_PARTS or len(fringes) < 4 * count:
        return None
    waves, middles = [], []
    for points in np.array_split(np.arange(len(fringes)), count):
        angle = 2 * np.pi * frequency * points
        basis = np.column_stack([np.cos(angle), -np.sin(angle), np.ones(len(points))])
        waves.append(complex(*np.linalg.lstsq(basis, fringes[points], rcond=None)[0][:2]))
        middles.append(points.mean())
    turns = np.multiply(waves[1:], np.conj(waves[:-1]))
    moves, weights = np.angle(turns) / (2 * np.pi * np.diff(middles)), np.abs(turns)
    weights *= np.arange(1, count) * np.arange(count - 1, 0, -1)  # as a straight line's fit would
    move = np.average(moves, weights=weights)
    freedom = max(weights.sum() ** 2 / (weights @ weights) - 1, 1e-3)
    # Neighbouring moves share a part, which hides a third of a wandering spacing's variance.
    sd = np.sqrt(1.5 * np.average((moves - move) ** 2, weights=weights) / freedom)
    return float(frequency + move), float(sd)


def _without_offset(record: np.ndarray) -> np.ndarray:
    """The record less a detector's steady level. A clean record is left exactly as it is."""
    tail = record[len(record) // 2 :]
    level = float(np.average(tail, weights=np.hanning(len(tail) + 2)[1:-1]))
    return record - level if abs(level) > 2 * tail.std() else record.astype(float)


def _one_side(signal: np.ndarray) -> np.ndarray:
    """Fold a record about its zero path difference into one side, free of phase."""
    zero = _zero_path(signal)
    if zero > len(signal) - 1 - zero:
        signal, zero = signal[::-1], len(signal) - 1 - zero
    if zero < MIN_POINTS // 2:
        raise FringeidError(
            "the interferogram's zero path difference is at its very end, so its phase cannot be "
            "found: if it starts at zero path, add --one-sided"
        )
    path = np.arange(len(signal)) - zero
    length = 2 ** int(np.ceil(np.log2(2 * len(signal))))

    def about_zero(weights: np.ndarray) -> np.ndarray:
        return np.fft.rfft(np.roll(np.pad(signal * weights, (0, length - len(signal))), -zero))

    # A squared sinc has no negative lobe, which would turn the phase over beside a strong line.
    coarse = about_zero(np.maximum(0, 1 - np.abs(path) / min(zero, PHASE_POINTS)))
    spectrum = (about_zero(side_weights(path, zero)) * np.exp(-1j * np.angle(coarse))).real
    return 2 * np.fft.irfft(spectrum)[: len(signal) - zero]


def _zero_path(signal: np.ndarray) -> int:
    """The highest point, or for the beating fringes of lines, the peak that mirrors the record."""
    height = np.abs(signal)
    peaks = np.flatnonzero(height > 0.7 * height.max())
    if np.ptp(peaks) < PHASE_POINTS // 8:
        return int(np.argmax(height))
    length = 2 * len(signal)
    tapered = signal * fade(np.abs(np.linspace(-10, 10, len(signal))) - 9)
    mirrored = np.fft.irfft(np.fft.rfft(tapered, length) ** 2)[2 * peaks]
    return int(peaks[np.argmax(mirrored * height[peaks])])
