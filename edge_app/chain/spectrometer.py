"""A calibrated instrument's way from stacks to spectra with noise."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from edge_app.chain.calibration import Calibration
from edge_app.chain.corrections import drift, laser, stray
from edge_app.chain.corrections.leak import Leak, LineWindow, find_leak
from edge_app.chain.interferogram import Interferogram
from edge_app.chain.sensor.dark import DarkChange, dark_change
from edge_app.chain.sensor.grid import POINTS_PER_PX
from edge_app.chain.sensor.profile import Profile
from edge_app.chain.sensor.projection import Projector
from edge_app.chain.sensor.stack import Stack, describe_size
from edge_app.chain.smoothing import quantile
from edge_app.chain.spectrum import Flaw, SourceSpectrum
from edge_app.chain.transform import Transform
from edge_app.chain.window_names import DEFAULT_WINDOW
from edge_app.errors import FringeidError
from refdb.sources import LASER, excites_raman
from refdb.units import to_cm1

# Fringes off the calibrated geometry spoil a scan when they have this share of the power of
# those on it, and a height of this share of the light.
STRAY_FRINGE_POWER, STRAY_FRINGE_HEIGHT = 0.3, 0.03
# Room light that the dark shows is subtracted. It may have changed since by the first share, so
# it spoils a scan at the second share of all the light.
ROOM_CHANGE, ROOM_SHARE = 0.02, 0.7
# Below this share of full scale, a background says more about the dark than about the light.
FAINT_LEVEL = 0.01
# No part of the record is taken as darker or brighter than this, against the mean.
ILLUMINATION_RANGE = (0.1, 5.0)
# Where fluorescence under the ultraviolet typically lies.
ULTRAVIOLET_CM1 = 28000.0


@dataclass(frozen=True, eq=False)
class _Cleaned:
    """A record without the laser's own light and without echoes."""

    record: Interferogram
    signal: np.ndarray
    leak: Leak | None
    pumps: list[Leak]
    ripple_sd: float
    """The share of the light by which an etalon's ripple may still be out."""


class Spectrometer:
    def __init__(
        self, calibration: Calibration, window: str = DEFAULT_WINDOW, points_per_line: int = 4
    ) -> None:
        self.calibration = calibration
        self._projector = Projector(calibration.geometry, calibration.sensor)
        self._position_px = position = self._projector.position_px - calibration.zero_position
        self._step_cm = calibration.path_nm * 1e-7
        self._contrast = np.interp(
            position,
            np.linspace(position[0], position[-1], len(calibration.contrast)),
            calibration.contrast,
        )
        self._transform = Transform(calibration, position, window, points_per_line)
        (led_from,) = calibration.frequency(to_cm1(np.array([stray.LED_REACH_NM])))
        self._drift = drift.DriftFinder(position, self._undo_phase, led_from)
        self.optics = self._transform.optics

    def dark(self, stack: Stack) -> DarkChange:
        """What a scan's own dark frames add to the calibration's."""
        stack, sensor = self._upright(stack), self.calibration.sensor
        probe = np.s_[::7, ::7]
        rise = stack.total[probe] / stack.frames - sensor.dark[probe]
        offset = quantile(rise[sensor.flat[probe] > 0], 0.5)
        change = dark_change(offset, self._projector.project(stack, offset), 2**stack.bit_depth)
        if not change.light:
            return change
        # Light follows the flat field and the mosaic, so none of it may be taken as an offset.
        profile = self._projector.project(stack)
        return DarkChange(0.0, profile.fringes, profile.background, profile.variance, change.light)

    def interferogram(
        self, stack: Stack, dark: DarkChange | None = None, *, light_ms: float
    ) -> Interferogram:
        """Average a stack along its fringes, as Golyak and Esakov (2012) do.

        The stack is (rows, columns) in counts, and the result is counts against path difference
        in cm. Without `dark`, the calibration's is used.
        """
        profile = self._projector.project(self._upright(stack), dark.offset if dark else 0.0)
        fringes, background, variance = profile.fringes, profile.background, profile.variance
        flaws = self._flaws(profile)
        if dark is not None:
            fringes, background = fringes - dark.fringes, background - dark.background
            variance = np.maximum(variance + dark.variance, profile.passing_variance)
            if dark.light > ROOM_SHARE * max(dark.offset + profile.level, 0):
                flaws.append(Flaw.STRAY_LIGHT)
        # A sample may fill the frame otherwise than the lamp did, and its fringes follow.
        level = max(float(background.mean()), 0.0)
        faint = FAINT_LEVEL * 2**stack.bit_depth
        lit = 1 + (background - level) * level / (level**2 + faint**2)
        scale = self._contrast * lit.clip(*ILLUMINATION_RANGE)
        return Interferogram(
            path_cm=self._position_px * self._step_cm,
            signal=fringes / scale,
            variance=variance / scale**2,
            level=float(background.mean()),
            frames=stack.frames,
            light_ms=light_ms,
            flaws=tuple(flaws),
            room=dark.fringes / scale if dark and dark.light else None,
        )

    def spectra(
        self, interferograms: Mapping[str, Interferogram], *, keep_leak: bool = False
    ) -> list[SourceSpectrum]:
        """One scan's spectra, from a record for each state of the light, such as "280+532".

        Each is in counts per cm-1 and ms, shape (points,), on `optics.wavenumber_cm1`.
        A source that was also lit alone is read from that record.
        """
        sound = [record for record in interferograms.values() if not record.flaws]
        moved = self._drift.find(sound)
        position = self._position_px - (0 if moved.excessive else moved.px)
        states: dict[str, str] = {}
        for state in sorted(interferograms, key=lambda state: "+" in state):
            for source in state.split("+"):
                states.setdefault(source, state)
        cleaned = {
            state: self._cleaned(state, interferograms[state], position, keep_leak)
            for state in dict.fromkeys(states.values())
        }
        raman = laser.Placement()
        if green := cleaned.get(states.get(LASER.name, "")):
            raman = laser.raman_placement(self.calibration, green.leak, green.record.level)
        other = laser.other_placement(self.calibration, raman, ULTRAVIOLET_CM1)
        spectra = []
        for source, state in states.items():
            placed = raman if excites_raman(source) else other
            seen = self._spectrum(source, state, cleaned[state], position, placed)
            flaws = (*seen.flaws, *[Flaw.DRIFTED] * (moved.excessive or placed.excessive))
            spectra.append(replace(seen, flaws=tuple(dict.fromkeys(flaws)), drift_px=moved.px))
        return spectra

    def _upright(self, stack: Stack) -> Stack:
        """The stack with its fringes running down the frame, if it fits the calibration."""
        found = (stack.total.shape, stack.bit_depth)
        wanted = (self.calibration.shape, self.calibration.bit_depth)
        if found != wanted:
            was, needs = (
                f"{describe_size(shape)} at {bits} bits" for shape, bits in (found, wanted)
            )
            raise FringeidError(
                f"the frames are {was}, but the calibration is for {needs}: "
                "use frames of the calibrated camera, or calibrate again"
            )
        return stack.transposed() if self.calibration.transposed else stack

    def _flaws(self, profile: Profile) -> list[Flaw]:
        if profile.saturated:
            return [Flaw.SATURATED]
        # Where the light is uneven along the fringes, they are higher or lower than their mean.
        uneven = 2 * min(profile.unevenness / max(profile.level, 1e-6) ** 2, 2)
        colours = profile.by_colour
        gains = colours.mean(axis=1, keepdims=True) / max(profile.level, 1e-6)
        power = float(np.mean((colours - gains * profile.background) ** 2))
        tolerated = max(
            (STRAY_FRINGE_POWER + uneven) * power,
            (STRAY_FRINGE_HEIGHT * profile.level) ** 2,
            profile.pixel_variance / 50,
        )
        # Light's fringes are a good share of its level. Fainter or higher ones are the sensor's.
        is_light = tolerated < profile.stray_fringe_power < max(profile.level, 0) ** 2
        return [Flaw.DRIFTED] if is_light else []

    def _undo_phase(self, frequency: np.ndarray, of_lines: bool) -> np.ndarray:
        known = self.calibration
        phase = known.line_phase_at(frequency) if of_lines else known.phase_at(frequency)
        return np.exp(-1j * phase) * known.covers(frequency)

    def _line(
        self, signal: np.ndarray, record: Interferogram, position: np.ndarray, search: LineWindow
    ) -> Leak | None:
        return find_leak(
            position * self._step_cm,
            signal,
            record.variance * POINTS_PER_PX,
            search,
            lambda frequency: self.calibration.line_phase_at(frequency * self._step_cm),
        )

    def _cleaned(
        self, state: str, record: Interferogram, position: np.ndarray, keep_leak: bool
    ) -> _Cleaned:
        signal, leak, pumps = record.signal, None, []
        if any(map(excites_raman, state.split("+"))):
            leak = self._line(signal, record, position, laser.LEAK_SEARCH)
            for search in stray.pump_searches(self.calibration):
                others = signal - leak.fringes if leak else signal
                if pump := self._line(others, record, position, search):
                    signal = signal - pump.fringes
                    pumps.append(pump)
            if pumps:  # their light no longer hides the leak's
                leak = self._line(signal, record, position, laser.LEAK_SEARCH)
        if leak and not keep_leak:
            signal = signal - leak.fringes
        signal, ripple_sd = self._transform.without_echoes(signal, position)
        return _Cleaned(record, signal, leak, pumps, ripple_sd)

    def _spectrum(
        self,
        source: str,
        state: str,
        cleaned: _Cleaned,
        position: np.ndarray,
        placed: laser.Placement,
    ) -> SourceSpectrum:
        record, optics, known = cleaned.record, self.optics, self.calibration
        move = placed.stretch, placed.offset_cm1
        detected = self._transform.detected(cleaned.signal, position, *move)
        noise, path_variance = self._transform.noise(record.variance * POINTS_PER_PX, position)
        flaws = list(record.flaws)
        if excites_raman(state):
            if stray.has_blue_light(detected, float(noise.mean()), optics):
                flaws.append(Flaw.STRAY_LIGHT)
            if not cleaned.leak and self._leak_is_far_to_the_blue(cleaned, position, detected):
                flaws.append(Flaw.DRIFTED)
        for line in filter(None, (cleaned.leak, *cleaned.pumps)):
            at_cm1 = laser.apparent_cm1(known, line) / (1 + placed.stretch) - placed.offset_cm1
            noise = np.hypot(noise, line.residue(optics, at_cm1))
        noise = np.hypot(noise, cleaned.ripple_sd * detected)
        if record.room is not None:
            room = self._transform.detected(record.room, position, *move)
            noise = np.hypot(noise, ROOM_CHANGE * room)

        true_cm1 = optics.wavenumber_cm1 + placed.offset_cm1
        scale = np.interp(true_cm1, known.wavenumber_cm1, known.response) * record.light_ms
        intensity, noise = detected / scale, noise / scale
        if source == stray.LED:
            tail = stray.led_tail(optics, intensity, noise)
            intensity, noise = intensity - tail, np.hypot(noise, stray.TAIL_ERROR * tail)
            noise = np.hypot(noise, stray.misphased_led(optics, intensity, noise))
        return SourceSpectrum(
            source=source,
            optics=optics,
            intensity=intensity,
            noise=noise,
            path_variance=path_variance,
            frames=record.frames,
            flaws=tuple(flaws),
            laser_cm1=placed.laser_cm1,
            together="+" in state,
            offset_cm1=placed.offset_cm1,
            stretch=placed.stretch,
            shift_sd_cm1=placed.shift_sd_cm1,
            stretch_sd=placed.stretch_sd,
            leaked=placed.leaked,
            ripple_sd=cleaned.ripple_sd,
        )

    def _leak_is_far_to_the_blue(
        self, cleaned: _Cleaned, position: np.ndarray, detected: np.ndarray
    ) -> bool:
        """A tall line to the blue of the laser can only be the leak, on an axis that moved."""
        axis = self.optics.wavenumber_cm1
        blue = np.where((axis > LASER.wavenumber_cm1) & (axis < stray.ANTI_STOKES_CM1), detected, 0)
        if blue.max() <= stray.BLUE_SHARE * detected.max():
            return False
        at, reach = float(axis[np.argmax(blue)]), self.optics.resolution_cm1
        search = replace(laser.LEAK_SEARCH, lowest=at - reach, highest=at + reach)
        return self._line(cleaned.signal, cleaned.record, position, search) is not None
