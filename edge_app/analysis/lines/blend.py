"""Splitting lamp lines that the transform shows as one peak."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge_app.analysis.lines.projection import Line, LineModel
from edge_app.analysis.lines.resolve import search_over
from edge_app.analysis.lines.samples import Samples
from edge_app.analysis.lines.search import evidence_needed
from edge_app.analysis.lines.shapes import Kernel, Profile, sampled_shape

PARTED_SD = 2.0
"""Neighbours are split when their gap exceeds this many of their joint standard deviations."""


@dataclass(frozen=True)
class Blend:
    lines: tuple[Line, ...]
    """The lines that the data support: fewer than were expected unless `split`."""
    split: bool
    reason: str


def split_blend(
    x: np.ndarray,
    y: np.ndarray,
    noise: np.ndarray | float,
    line_shape: Profile,
    expected: Sequence[float],
    *,
    correlation: Profile | None = None,
) -> Blend:
    """Fit the `expected` lines freely, and say whether the data tell them apart.

    `x` is ascending and reaches a few line widths to each side; `noise` is the standard deviation
    of `y`; `line_shape` and `correlation` take an offset in the unit of `x`.
    """
    samples = Samples(x, y, np.broadcast_to(noise, x.shape), correlation)
    kernel = Kernel.of(sampled_shape(line_shape, np.ptp(x) / 10))
    model = LineModel(samples, kernel, degree=1)
    search = search_over(samples, kernel, evidence_needed(1))
    listed = np.sort(expected)
    merged = model.refine(np.linspace(listed[0], listed[-1], 2 * len(listed) - 1)[1::2])
    if not len(merged.positions):
        return Blend((), False, "no line stands above the noise there")
    parted = model.refine(listed + merged.positions.mean() - listed.mean())
    evidence = search.evidence(merged, parted)
    lines = parted.lines(search.variance(parted))
    snr = merged.amplitudes.max() / np.median(noise)
    if len(lines) < len(listed) or evidence < search.threshold:
        reason = (
            f"at a signal to noise of {snr:.0f}, one more line lowers chi-squared by "
            f"{evidence:.1f}, and {search.threshold:.1f} is needed: take more frames of the lamp"
        )
    elif not _parted(lines):
        reason = (
            f"the peak is wider than one line, but at a signal to noise of {snr:.0f} the errors "
            "of its parts overlap: take more frames of the lamp"
        )
    else:
        return Blend(lines, True, f"one more line lowers chi-squared by {evidence:.0f}")
    return Blend(merged.lines(search.variance(merged)), False, reason)


def _parted(lines: Sequence[Line]) -> bool:
    gaps = np.diff([line.position for line in lines])
    errors = np.array([line.position_sd for line in lines])
    return bool((gaps > PARTED_SD * np.hypot(errors[1:], errors[:-1])).all())
