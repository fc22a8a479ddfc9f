"""Finding how far the zero path difference has moved since calibration.

Light is never negative, so with the calibrated phase removed, what phase is left is the
drift's: a slope along the spectrum. The laser's leak and the sample's own light both show it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from edge_app.chain.interferogram import Interferogram
from edge_app.chain.sensor.grid import POINTS_PER_PX
from edge_app.chain.windows import fade

# Drift up to the first is corrected. Up to the second it is found, and reported as too much.
LIMIT_PX, SEARCH_PX = 3.0, 24.0
# Half-lengths of record to look at: short ones gather broad light, long ones lines.
REACHES_PX = (16.0, 56.0, 200.0)
# Side lobes of the window reach 0.5% of a line, with either sign, so fainter light has no say.
FAINTEST_SHARE = 0.01
# The calibrated phase is good to about this, however bright the light.
PHASE_ERROR_RAD = 0.05
# The drift expected beforehand. It settles between fringes that fit equally well.
EXPECTED_PX = 1.0
# Log-likelihoods: the least evidence worth acting on, and the least for calling a scan invalid.
EVIDENCE, PROOF = 3.0, 15.0
# When the best drift lines up less of the light than this, no drift explains the phase.
AGREEMENT = 0.6
# With less light than this, in counts, fringes of the wrong phase are the sensor's own pattern.
LEAST_LEVEL = 1.0

Phasor = Callable[[np.ndarray, bool], np.ndarray]


@dataclass(frozen=True)
class Drift:
    px: float = 0.0
    excessive: bool = False


class DriftFinder:
    """`position_px` counts from the calibrated zero. `phasor` gives what undoes the calibrated
    phase at a frequency in cycles a pixel, and 0 outside the calibrated range; it is told
    whether the light is of sharp lines. Light above the frequency `doubtful` may be a source's own,
    of unknown phase, and has a say only if there is little else."""

    def __init__(self, position_px: np.ndarray, phasor: Phasor, doubtful: float) -> None:
        self._position_px, self._phasor, self._doubtful = position_px, phasor, doubtful
        self._centred = [_View(position_px, phasor, 0.0, reach) for reach in REACHES_PX]

    def find(self, interferograms: Sequence[Interferogram]) -> Drift:
        """The drift that all the records share."""
        frequency, pull = _evidence(interferograms, self._centred, self._doubtful)
        if not pull.size:
            return Drift()
        trial = np.arange(-SEARCH_PX, SEARCH_PX + 0.01, 0.1)
        likelihood = _likelihood(frequency, pull, trial)
        allowed = np.abs(trial) <= LIMIT_PX
        best = np.argmax(np.where(allowed, likelihood - 0.5 * (trial / EXPECTED_PX) ** 2, -np.inf))
        total = np.abs(pull).sum()
        # A share of the light's weight keeps the fringe ambiguity of a lone line from counting.
        elsewhere = likelihood.max() - likelihood[best] > max(PROOF, 0.05 * total)
        incoherent = (1 - AGREEMENT) * total > PROOF and likelihood[best] < AGREEMENT * total
        if elsewhere or incoherent:
            is_lit = max(record.level for record in interferograms) > LEAST_LEVEL
            return Drift(float(trial[np.argmax(likelihood)]), excessive=True) if is_lit else Drift()

        # A window off the true zero pulls towards its own centre, so look again from there.
        drift = float(trial[best])
        views = [_View(self._position_px, self._phasor, drift, reach) for reach in REACHES_PX]
        frequency, pull = _evidence(interferograms, views, self._doubtful)
        trial = drift + np.linspace(-0.3, 0.3, 121)
        return Drift(
            float(trial[np.argmax(_likelihood(frequency, pull, trial))]) if pull.size else 0
        )


def _likelihood(frequency: np.ndarray, pull: np.ndarray, drift_px: np.ndarray) -> np.ndarray:
    angle = 2 * np.pi * np.outer(drift_px, frequency) + np.angle(pull)
    return np.cos(angle.astype(np.float32)) @ np.abs(pull)


class _View:
    """The part of a record within `reach` of `centre`."""

    def __init__(self, position_px: np.ndarray, phasor: Phasor, centre: float, reach: float):
        of_lines = reach == REACHES_PX[-1]
        reach = min(reach, centre - position_px[0], position_px[-1] - centre)
        self._near = np.abs(position_px - centre) < reach
        position = position_px[self._near]
        self._window = fade(np.abs(position - centre) / reach) ** 2
        self._length = 2 * len(position)
        self._frequency = frequency = np.fft.rfftfreq(self._length, 1 / POINTS_PER_PX)
        self._unit = phasor(frequency, of_lines) * np.exp(-2j * np.pi * frequency * position[0])
        # Of an independent cell, for each point.
        self._share = self._window @ self._window / self._length
        # Noise passes this somewhere in the range about once in a hundred records.
        self._chance = 3 + np.log(reach)

    def bright_cells(self, record: Interferogram) -> tuple[float, np.ndarray, np.ndarray]:
        """How much stands above the noise, where, and with what phase."""
        near, window = self._near, self._window
        sigma = np.sqrt(window**2 @ record.variance[near] * POINTS_PER_PX / 2)
        z = np.fft.rfft(record.signal[near] * window, self._length) * self._unit / sigma
        power = np.abs(z) ** 2
        bright = power > max(2 * self._chance, FAINTEST_SHARE**2 * power.max())
        power = power[bright]
        pull = self._share * z[bright] * np.sqrt(power) / (1 + power * PHASE_ERROR_RAD**2)
        return float(self._share * (power / 2 - self._chance).sum()), self._frequency[bright], pull


def _evidence(
    interferograms: Sequence[Interferogram], views: Sequence[_View], doubtful: float
) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies that hold light, each with its phase as a number weighted by its certainty."""
    frequencies, pulls = [np.zeros(0)], [np.zeros(0, complex)]
    for record in interferograms:
        seen = (view.bright_cells(record) for view in views)
        evidence, frequency, pull = max(seen, key=lambda cells: cells[0])
        if evidence > EVIDENCE:
            frequencies.append(frequency)
            pulls.append(pull)
    frequency, pull = np.concatenate(frequencies), np.concatenate(pulls)
    sure = frequency < doubtful
    is_enough = np.abs(pull[sure]).sum() > max(PROOF, np.abs(pull).sum() / 4)
    return (frequency[sure], pull[sure]) if is_enough else (frequency, pull)
