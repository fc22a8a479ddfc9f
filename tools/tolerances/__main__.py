"""Print better Raman tables than today's: `python -m tools.tolerances FOLDER`.

FOLDER is the measured Raman spectra. The sizes are moved so that true pairs pass the odds that
naming needs and look-alikes do not, and a little towards the likelihood of the true pairs. The
examples depend on today's tables, so after a large change, copy the output in and run it again.
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import expit, logsumexp, softmax

from edge_app.analysis.decision import FINGERPRINT_ODDS, KNOWN_RAMAN_ODDS, RAMAN_LOOK_ALIKE_ODDS
from edge_app.analysis.tolerance import RAMAN_LADDER, TRUSTED_RUNGS
from edge_app.analysis.variation import correlation, varying
from tools.tolerances.pairs import FINGERPRINT, TABLES, Pair, make_pairs

EPOCHS, BATCH, RATE = 4, 32, 0.05
WRONG_NAME_COST = 2.5
"""In true pairs that are declined."""
MARGIN = 3.0
"""The log odds by which a pair should clear the threshold."""
LIKELIHOOD_WEIGHT = 0.03
STIFFNESS = 0.5
"""The cost of changing a size by a factor e."""

TERMS = [(name, term, part) for name, (terms, part) in TABLES.items() for term in terms]
BLOCKS = {
    key: [n for n, (_, term, part) in enumerate(TERMS) if (part, term.length_cm1) == key]
    for key in {(part, term.length_cm1) for _, term, part in TERMS}
}
LADDER = np.array([(r.prior, r.setting, r.places, r.heights, r.extra) for r in RAMAN_LADDER])
TRUSTED = np.arange(len(LADDER)) < TRUSTED_RUNGS
RUNGS = np.array([*range(len(LADDER)), *range(TRUSTED_RUNGS)])
"""Those on which a pair is judged: all, and the trusted ones again for a near relative."""
RELATIVE = np.arange(len(RUNGS)) >= len(LADDER)
SAME = TRUSTED[RUNGS] & ~RELATIVE


def unpacked(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sizes and the ladder, changed by the factors whose `logs` are given."""
    sizes = np.array([term.size for _, term, _ in TERMS]) * np.exp(logs[: len(TERMS)])
    ladder = LADDER * np.exp(logs[len(TERMS) :].reshape(LADDER.shape))
    for kind in (TRUSTED, ~TRUSTED):
        ladder[kind, 0] /= ladder[kind, 0].sum()
    return sizes, ladder


def judged(pair: Pair, sizes: np.ndarray, ladder: np.ndarray) -> tuple[bool, np.ndarray]:
    """Whether the pair would be named, and the gradient of its cost in the logs."""
    keep, curves = pair.keep, pair.curves * sizes[:, None]
    kernels = {key: correlation(key[1], pair.channels)[keep, keep] for key in BLOCKS}
    parts = np.zeros((FINGERPRINT + 1, *pair.fixed.shape))
    for key, rows in BLOCKS.items():
        parts[key[0]] += varying(kernels[key], *curves[rows])
    squares = np.column_stack([np.ones(len(RUNGS)), ladder[RUNGS, 1:] ** 2, RELATIVE])
    factors = [cho_factor(pair.fixed + total) for total in np.tensordot(squares, parts, 1)]
    pulls = [cho_solve(factor, pair.residual) for factor in factors]
    evidence = np.log(ladder[RUNGS, 0]) - np.array(pulls) @ pair.residual / 2
    evidence -= [np.log(factor.diagonal()).sum() for factor, _ in factors]

    odds, slopes = _cost_slopes(pair, evidence)
    by_rung = np.zeros((len(RUNGS), *pair.fixed.shape))
    for rung in np.flatnonzero(np.abs(slopes) > 1e-3):
        inverse = cho_solve(factors[rung], np.eye(len(pair.fixed)))
        by_rung[rung] = slopes[rung] * (np.outer(pulls[rung], pulls[rung]) - inverse)
    by_part, by_size = np.tensordot(squares.T, by_rung, 1), np.zeros(len(sizes))
    for key, rows in BLOCKS.items():
        by_size[rows] = ((curves[rows] @ (by_part[key[0]] * kernels[key])) * curves[rows]).sum(1)
    by_factor = (squares * np.tensordot(by_rung, parts, ((1, 2), (1, 2))))[:, :FINGERPRINT]
    by_factor[:, 0] = slopes
    by_step = np.zeros_like(ladder)
    np.add.at(by_step, RUNGS, by_factor)
    by_step[1, 1:] = 0  # the second rung is the unit
    for kind in (TRUSTED, ~TRUSTED):
        by_step[kind, 0] -= by_step[kind, 0].sum() * ladder[kind, 0]
    return odds > 0, np.append(by_size, by_step)


def _cost_slopes(pair: Pair, evidence: np.ndarray) -> tuple[float, np.ndarray]:
    """The odds beyond those that naming needs, and how the cost goes with each rung's evidence.

    The cost is the log of a soft shortfall, so that a spoilt file cannot outweigh the rest. A true
    pair is given up sooner than a look-alike is.
    """
    needed = np.where(RELATIVE, FINGERPRINT_ODDS, RAMAN_LOOK_ALIKE_ODDS)
    rivals = np.append((evidence + needed)[~SAME], pair.anything + KNOWN_RAMAN_ODDS)
    odds = float(logsumexp(evidence[SAME]) - logsumexp(rivals))
    sign, cost, reach = (1, 1.0, 2) if pair.is_true else (-1, WRONG_NAME_COST, 8)
    shortfall = 1 - sign * odds / MARGIN
    by_odds = -sign * cost / MARGIN * expit(shortfall) / (1 + np.logaddexp(0, shortfall) / reach)
    slopes = by_odds * np.append(softmax(evidence[SAME]), -softmax(rivals)[:-1])
    if pair.is_true:
        slopes -= LIKELIHOOD_WEIGHT * softmax(evidence - 15 * ~SAME)
    else:
        slopes -= LIKELIHOOD_WEIGHT / 4 * softmax(evidence)
    return odds, pair.weight * slopes


def fitted(pairs: Sequence[Pair]) -> tuple[np.ndarray, np.ndarray]:
    """By Adam (Kingma and Ba, 2015), with a rate that falls to nothing."""
    rng = np.random.default_rng(0)
    logs, mean, power = np.zeros((3, len(TERMS) + LADDER.size))
    is_true, step = np.array([pair.is_true for pair in pairs]), 0
    for epoch in range(EPOCHS):
        named = np.zeros(len(pairs), bool)
        for batch in np.array_split(rng.permutation(len(pairs)), len(pairs) // BATCH + 1):
            gradient, tables = logs * STIFFNESS * len(batch) / len(pairs), unpacked(logs)
            for number in batch:
                named[number], part = judged(pairs[number], *tables)
                gradient += part
            step += 1
            mean, power = 0.9 * mean + 0.1 * gradient, 0.99 * power + 0.01 * gradient**2
            scale = (1 - 0.9**step) * (np.sqrt(power / (1 - 0.99**step)) + 1e-3)
            logs -= RATE * (1 - epoch / EPOCHS) * mean / scale
        print(
            f"# named {named[is_true].sum()} of {is_true.sum()} true pairs, "
            f"and {named[~is_true].sum()} of {(~is_true).sum()} look-alikes",
            flush=True,
        )
    return unpacked(logs)


def main(folder: str) -> None:
    sizes, ladder = fitted(list(make_pairs(Path(folder))))
    for (name, term, _), size in zip(TERMS, sizes, strict=True):
        print(f"{name:<18}{term.curve:<22}{term.length_cm1:<6g}{size:.2g}")
    for rung in ladder:
        print(f"Rung({', '.join(f'{value:.2g}' for value in rung)}),")


if __name__ == "__main__":
    main(*sys.argv[1:])
