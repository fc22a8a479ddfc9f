"""A reference as this instrument would see it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from edge_app.analysis.references.baseline import baseline, glow_in, point_noise
from edge_app.analysis.references.channels import RAMAN_SHIFTS_CM1, Channels, bin_means, window_at
from edge_app.chain.corrections.leak import laser_marked_in
from edge_app.chain.smoothing import smooth
from refdb.reference import Reference
from refdb.sources import LASER, excites_raman

BASELINE_REACH_CM1 = 30.0
"""A reference's baseline is smoothed over this, so that taking it away leaves no corners."""
SHARP_CM1 = 50.0
SHARP_SHARE = 0.025
"""A Raman spectrum loses more than this share of its height when blurred by SHARP_CM1; the
narrowest dyes, which are 400 cm-1 wide, lose it too, and are then read as a band on a background.
"""
O_H_SHIFTS_CM1 = (2950.0, 3750.0)
"""Water has no sharp band, but no dye keeps its light to so short a range."""
HIDDEN_LIGHT = 0.25
"""Where an enrolled reference shows only noise, it may hold this share of that in light."""
MIN_CHANNELS = 3
TAIL_CM1 = 1200.0
"""Fluorescence fades by a factor e over about this distance, past the end of its file."""

_STEP_CM1 = 8.0  # under the width of Raman lines as laboratories record them
_MARGIN_LINE_WIDTHS = 3
_SAME_LASER_CM1 = 2.0  # the mark of a leak is read no better


@dataclass(frozen=True, eq=False)
class Template:
    """One reference in one source's channels. The curves share a scale, on which `shape` peaks
    at 1 unless the reference is dark."""

    shape: np.ndarray
    noise: np.ndarray
    """The reference's own."""
    unsure: np.ndarray
    """The size of what was taken away (a baseline) or made up (a tail)."""
    first: int
    stop: int
    """Outside the channels from `first` to before `stop` the reference says nothing."""
    scale: float
    """What 1 is in the reference's units."""
    raman: bool
    """Sharp bands, whose background is no part of the substance. Otherwise fluorescence."""


class TemplateMaker:
    """Makes templates for one source of one instrument."""

    def __init__(self, channels: Channels) -> None:
        self._channels = channels
        optics = channels.optics
        fine = excites_raman(channels.source)
        self._step_cm1 = _STEP_CM1 if fine else min(5 * _STEP_CM1, 1 / (2 * optics.path_cm))
        margin = _MARGIN_LINE_WIDTHS * optics.resolution_cm1
        low, high = channels.edges_cm1[[0, -1]]
        self._edges_cm1 = np.arange(low - margin, high + margin, self._step_cm1)
        self._axis_cm1 = self._edges_cm1[:-1] + self._step_cm1 / 2

    def template(self, reference: Reference, *, whole: bool = False) -> Template | None:
        """None if it has nothing to say in these channels. `whole` keeps any background."""
        reference = _at_the_nominal_laser(reference)
        channels, x = self._channels, reference.wavenumber_cm1
        covered = channels.within(x[0], x[-1])
        if covered.stop - covered.start < MIN_CHANNELS:
            return None
        values, noise = self._rewindowed(reference), _noise_of(reference)
        raman = not whole and self._is_raman(reference, values, noise)
        fine, fine_unsure = self._on_fine_axis(x, values, noise, raman=raman)
        unsure = np.abs(channels.means(self._axis_cm1, fine_unsure))
        noise = np.interp(channels.centre_cm1, x, noise)
        if reference.has_level:
            shape, noise = channels.means(x, values), noise * self._channel_noise
            if raman:  # with its sign, since a sample of it has this very curve again
                under = channels.means(self._axis_cm1, fine_unsure)
                unsure = np.zeros(len(channels))
                shift_cm1 = channels.source_cm1 - channels.centre_cm1[covered]
                unsure[covered] = glow_in(under[covered], shift_cm1)
                shape -= unsure
            kept = _above_noise(shape, noise)
            shape *= kept
            if not raman:  # fluorescence that the noise hid would still be smooth
                noise, unsure = noise * kept, noise * (1 - kept) * HIDDEN_LIGHT
        else:
            # Another device's enrollment has lost its level, but is as blurred as it was.
            is_blurred = reference.window is not None
            shape = channels.means(self._axis_cm1, fine) if is_blurred else self._instrument @ fine
            points = channels.width_cm1 / np.interp(channels.centre_cm1, x[1:], np.diff(x))
            noise /= np.sqrt(np.maximum(points, 1))
            if shape[covered].max() <= 0:
                return None
        if raman or reference.has_level:
            for curve in (shape, noise, unsure):
                curve[: covered.start] = curve[covered.stop :] = 0
        else:
            covered, noise = slice(0, len(channels)), np.hypot(noise, unsure / 3)
        scale = float(max(shape.max(), 0) or unsure.max() or 1)
        return Template(
            shape / scale, noise / scale, unsure / scale, covered.start, covered.stop, scale, raman
        )

    def _on_fine_axis(
        self, x: np.ndarray, values: np.ndarray, noise: np.ndarray, *, raman: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Raman bands and their baseline; or fluorescence and its made-up tails.

        A tail is half of the last value, fading, give or take as much again.
        """
        axis = self._axis_cm1
        fine, noise = bin_means(x, values, self._edges_cm1), np.interp(axis, x, noise)
        inside = slice(*np.searchsorted(axis, x[[0, -1]]))
        beyond = np.maximum(x[0] - axis, axis - x[-1]).clip(0)
        if raman:
            under = self._baseline(fine, noise, inside)
            return (fine - under) * (beyond == 0), under
        fine *= np.exp(-beyond / TAIL_CM1) / (1 + (beyond > 0))
        return fine, fine * (beyond > 0)

    @cached_property
    def _instrument(self) -> np.ndarray:
        """The matrix from light on the fine axis to channels."""
        channels, optics = self._channels, self._channels.optics
        grid = optics.wavenumber_cm1
        offsets = np.arange(0, 40, 1 / 16) * optics.resolution_cm1
        line = optics.line_shape(offsets) * self._step_cm1
        weight = 1 / np.maximum(optics.response, 1e-6)
        columns = [
            channels.means(grid, np.interp(np.abs(grid - at), offsets, line, right=0) * weight)
            for at in self._axis_cm1
        ]
        return np.transpose(columns) * np.interp(self._axis_cm1, grid, optics.response)

    def _is_raman(self, reference: Reference, values: np.ndarray, noise: np.ndarray) -> bool:
        if not excites_raman(self._channels.source):
            return False
        if reference.bands is not None and reference.bands[:, 1].min() < 3 * SHARP_CM1:
            return True  # even if its sharp bands lie where the instrument cannot see them
        x = reference.wavenumber_cm1
        inside = slice(*np.searchsorted(self._axis_cm1, x[[0, -1]]))
        shift_cm1 = self._channels.source_cm1 - self._axis_cm1[inside]
        noise = np.interp(self._axis_cm1[inside], x, noise)
        blur_cm1 = self._channels.optics.resolution_cm1 / 2 if reference.has_level else 0.0
        values = bin_means(x, values, self._edges_cm1)[inside]
        reach = max(SHARP_CM1, blur_cm1) / self._step_cm1
        # Twice the blurred curve less its own blur follows broad bands almost exactly.
        blurred = smooth(values, reach)
        sharp = smooth(values, 1) - (2 * blurred - smooth(blurred, reach)) - 4 * noise
        nearest_cm1 = self._channels.source_cm1 - self._channels.edges_cm1[-1]
        where = (shift_cm1 > min(nearest_cm1, RAMAN_SHIFTS_CM1[0])) & (
            shift_cm1 < RAMAN_SHIFTS_CM1[1]
        )
        if sharp[where].max(initial=0) > SHARP_SHARE * np.abs(values).max():
            return True
        return _is_water(shift_cm1, blurred)

    def _baseline(self, fine: np.ndarray, noise: np.ndarray, inside: slice) -> np.ndarray:
        values = smooth(fine[inside], 2)
        # Many files end on the flank of the O-H band, which must not pass for a rising baseline.
        values[0] = values.min()
        under = baseline(values, self._channels.source_cm1 - self._axis_cm1[inside])
        under[0] = under[1]
        curve = smooth(under, BASELINE_REACH_CM1 / self._step_cm1)
        return np.interp(self._axis_cm1, self._axis_cm1[inside], curve + noise[inside] / 2)

    def _rewindowed(self, reference: Reference) -> np.ndarray:
        """An enrolled reference under today's apodisation, as far as its path reaches."""
        optics, values = self._channels.optics, reference.intensity
        if reference.window is None or reference.window_path_cm is None:
            return values
        x = reference.wavenumber_cm1
        path_cm = np.fft.rfftfreq(2 * len(x), (x[-1] - x[0]) / (len(x) - 1))
        then = window_at(path_cm, reference.window, reference.window_path_cm)
        now = window_at(path_cm, optics.window, optics.path_cm)
        # The change is added, rather than the ratio applied, so that no change is exactly none.
        change = (now - then) * then / (then**2 + 0.03**2)
        response = np.interp(x, optics.wavenumber_cm1, optics.response).clip(1e-3)
        added = np.fft.irfft(np.fft.rfft(values * response, 2 * len(x)) * change)[: len(x)]
        return values + added / response

    @cached_property
    def _channel_noise(self) -> np.ndarray:
        channels = self._channels
        return np.sqrt(np.diag(channels.noise_covariance(channels.optics.window**2)))


def _at_the_nominal_laser(reference: Reference) -> Reference:
    """The first release enrolled Raman light where its own laser put it, whatever that was."""
    if not (reference.has_level and excites_raman(reference.source)) or reference.noise is None:
        return reference
    laser_cm1 = laser_marked_in(reference.wavenumber_cm1, reference.noise)
    offset_cm1 = LASER.wavenumber_cm1 - (laser_cm1 or LASER.wavenumber_cm1)
    if abs(offset_cm1) <= _SAME_LASER_CM1:
        return reference
    return replace(reference, wavenumber_cm1=reference.wavenumber_cm1 + offset_cm1)


def _is_water(shift_cm1: np.ndarray, values: np.ndarray) -> bool:
    """A dye that peaks in the same place has a shoulder to the red of it."""
    low, high = O_H_SHIFTS_CM1
    if not low < shift_cm1[values.argmax()] < high:
        return False
    before, peak = values[(shift_cm1 > low / 2) & (shift_cm1 < low)], values.max()
    background = np.median(before) if before.size else 0
    beyond = values[shift_cm1 > high].max(initial=0)
    return bool(max(before.max(initial=0), beyond) < peak / 3 and beyond < background + peak / 6)


def _noise_of(reference: Reference) -> np.ndarray:
    if reference.noise is not None:
        return reference.noise
    return point_noise(reference.intensity) * (reference.origin != "modelled")


def _above_noise(shape: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """1 where there is light and 0 where there is mere noise, which would pull every amount
    down if it were left in, as noise in a regressor does."""
    power = smooth((shape / (noise + 1e-30)) ** 2, 2)
    return 1 - (2 / np.maximum(power, 2)) ** 2
