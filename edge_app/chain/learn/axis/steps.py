"""Finding the path step, its dispersion and the fringes' uneven spacing from a lamp's lines.

Near zero path the spacing is even enough for the lamp's pattern to be recognised. The fit starts
there and grows outward, so that it is never a whole fringe out.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from edge_app.chain.dispersion import fringe_frequency, series
from edge_app.chain.learn.axis.finish import finished
from edge_app.chain.learn.axis.pattern import (
    CONTRAST,
    DISPERSION,
    EXPECTED,
    FREE_SD_CM1,
    LEAST_DISPERSION,
    RATIOS,
    SPREAD,
    UNSURE_RAD,
    LampRecord,
    LinePattern,
    refined,
)
from edge_app.chain.learn.lamps import Lamp
from edge_app.chain.sensor.grid import POINTS_PER_PX
from refdb.units import to_cm1

# Path steps tried. A longer one could not sample the green laser's fringes.
STEP_NM = (40.0, 270.0)
# The dispersion's first terms tried. Fused silica has 0.008, and a birefringent wedge 0.06.
DISPERSIONS = np.arange(LEAST_DISPERSION, 0.1, 0.002)
# How many of the steps at which the pattern matches best are followed up.
CANDIDATES = 6
# They are this many trial steps apart at least, and the best is also tried with these dispersions.
APART_STEPS, CRYSTALS = 6, (0.04, 0.07)
# Near zero path, lines blend if their wavenumbers differ by less than this share.
BLEND_SHARE = 0.005
# The first fit reaches this far from zero path, and each further one this many times as far.
FIRST_REACH_PX, GROWTH = 120.0, 1.6
# A step whose misfit is this many times the best one's is given up.
HOPELESS = 3.0
# All are given up if even the best leaves this share unexplained.
WRONG_LAMP = 0.4
# No table is complete, so at first the contrast is trusted to this share of its rms.
TABLE_ERROR = 0.03
# How far from the table a line may lie, in cm-1, through its isotopes and faint neighbours.
LINE_SD_CM1 = 0.1
# The bands that make up a phosphor's glow may slide, or their spacing would act as a ruler.
BAND_SD_CM1 = 30.0
# Bluer than any light that is read, glass nears its resonance and leaves the series. So mercury's
# 253.7 nm line, which may outshine all others, finds its own place within this share.
BLUEST_RULER_NM, FAR_BLUE_SHARE = 270.0, 0.06


def find_pattern(record: LampRecord, lamp: Lamp) -> LinePattern:
    """The step, dispersion and spacing at which the lamp's table best explains the record."""
    longest = float(np.abs(record.path_px).max())
    reach = min(longest, max(FIRST_REACH_PX, longest / 6))
    patterns = [_start(record, lamp, *each) for each in _likely_steps(record, lamp, reach)]
    error = np.full(len(record.path_px), TABLE_ERROR * record.contrast.std())
    while True:
        near = np.flatnonzero(np.abs(record.path_px) <= reach)
        patterns = [refined(each, record, near, error, 5) for each in patterns]
        best, *others = sorted(patterns, key=lambda each: each.misfit)
        if best.misfit > WRONG_LAMP:
            return best
        if reach == longest:
            return finished(best, record)
        patterns = [best]
        for rival in others:
            is_new = all(abs(rival.step_nm / p.step_nm - 1) * reach > 0.1 for p in patterns)
            if is_new and rival.misfit < HOPELESS * best.misfit:
                patterns.append(rival)
        reach = min(longest, reach * GROWTH)


def _start(record: LampRecord, lamp: Lamp, step_nm: float, dispersion: float) -> LinePattern:
    rows = [(to_cm1(nm), 0.0, LINE_SD_CM1) for nm in (*lamp.strong_nm, *lamp.weak_nm)]
    for first, last, width in lamp.phosphor_nm:
        centres = np.arange(to_cm1(last), to_cm1(first), 0.5 * width)
        rows += [(at, width, min(BAND_SD_CM1, width / 2)) for at in centres]
    parameters, spread = EXPECTED.copy(), SPREAD.copy()
    parameters[DISPERSION] = dispersion
    # A fluorescent lamp's few lines show no more of the contrast than how fast that falls.
    spread[CONTRAST] *= np.array([0, 1, 0, 0]) if lamp.phosphor_nm else 1
    table = np.array(rows)
    terms = dispersion * np.append(1, EXPECTED[RATIOS])
    frequency = fringe_frequency(table[:, 0], step_nm, terms)
    table = table[record.projector.passed(frequency) > 0.02]
    longest = float(np.abs(record.path_px).max())
    places, widths, place_sd = table.T
    for line in np.flatnonzero(places > to_cm1(BLUEST_RULER_NM)):
        expected = float(fringe_frequency(places[line], step_nm, terms))
        places[line] = _tallest_near(record, expected) / (step_nm * 1e-7)
        place_sd[line] = FREE_SD_CM1
    own = np.zeros((2, len(table)))
    return LinePattern(
        places, widths, place_sd, step_nm, longest, parameters, EXPECTED, spread, own
    )


def _tallest_near(record: LampRecord, frequency: float) -> float:
    near = np.abs(record.path_px) < FIRST_REACH_PX
    trial = frequency * (1 + np.linspace(-1, 1, 161) * FAR_BLUE_SHARE)
    waves = np.exp(2j * np.pi * np.outer(trial, record.path_px[near]))
    return float(trial[np.argmax(np.abs(waves @ record.contrast[near]))])


def _likely_steps(record: LampRecord, lamp: Lamp, reach: float) -> list[tuple[float, float]]:
    """The steps, each with a dispersion, at which the strong lines fall on the record's peaks."""
    near = np.abs(record.path_px) <= reach
    path = record.path_px[near]
    length = 2 ** int(np.ceil(np.log2(16 * len(path))))
    frequency = np.fft.rfftfreq(length, 1 / POINTS_PER_PX)
    turn = np.exp(-1j * (2 * np.pi * frequency * path[0] + record.phase.at(frequency)))
    tapered = record.contrast[near] * np.cos(0.45 * np.pi * path / reach)
    transform = np.fft.rfft(tapered, length) * turn
    unsure = record.phase.sd(frequency) > UNSURE_RAD
    spectrum = np.where(unsure, np.abs(transform) / 2, transform.real)
    # The root keeps one bright line from outvoting the pattern.
    height = np.sign(spectrum) * np.sqrt(np.abs(spectrum))
    height *= frequency < record.projector.frequency_limit

    strong = to_cm1(np.array([*lamp.strong_nm, *lamp.phosphor_peaks_nm]))
    bend = series(strong) @ np.append(1, EXPECTED[RATIOS])
    # The trial steps hold amid the strong lines, so that a dispersion only spreads those.
    scale = 1 + DISPERSIONS * bend.mean()
    per_nm = strong * 1e-7 * (1 + np.outer(DISPERSIONS, bend)) / scale[:, None]
    steps = np.exp(np.arange(np.log(STEP_NM[0]), np.log(STEP_NM[1]), 0.15 / reach))
    places = np.rint(np.multiply.outer(steps / frequency[1], per_nm)).astype(int)
    # Lines that blend into one peak share one vote.
    blended = np.abs(np.log(np.divide.outer(strong, strong))) < BLEND_SHARE
    scores = height.take(places, mode="clip") @ (1 / blended.sum(axis=1))
    scores -= 0.02 * scores.max() * np.abs(DISPERSIONS) / SPREAD[DISPERSION]
    score, likeliest = scores.max(axis=1), scores.argmax(axis=1)
    peaks = np.flatnonzero(score == maximum_filter1d(score, 2 * APART_STEPS + 1))
    peaks = peaks[score[peaks] >= score.max() - abs(score.max()) / 2]
    peaks = peaks[np.argsort(-score[peaks])[:CANDIDATES]]
    starts = [(peak, likeliest[peak]) for peak in peaks]
    # Lines that lie close together, as neon's do, hardly show the dispersion so near zero path.
    starts += [(peaks[0], np.abs(DISPERSIONS - each).argmin()) for each in CRYSTALS]
    return [(float(steps[peak] / scale[k]), float(DISPERSIONS[k])) for peak, k in starts]
