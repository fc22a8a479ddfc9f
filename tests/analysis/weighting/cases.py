"""Baronov's example: the P branch of carbon monoxide under correlated noise."""

import numpy as np

X = np.linspace(2072, 2143, 1024)
INDEX = np.arange(513)
COUNTS = np.r_[1, np.full(511, 2), 1]
WHITE = np.ones(513)
BURST = 1 + 3000 * np.exp(-INDEX / 15)
"""Noise that follows the interferogram's centre burst."""


def lorentzians(x, positions, strengths, half_widths):
    peaks = strengths * half_widths / ((x[:, None] - positions) ** 2 + half_widths**2)
    return peaks.sum(axis=1) / peaks.sum(axis=1).max()


def p_branch(x=X, origin=2143.27):
    """From the molecule's rotational constants, at room temperature."""
    j = np.arange(1, 18)
    positions = origin - 3.8275 * j - 0.0175 * j**2
    return lorentzians(x, positions, j * np.exp(-0.00934 * j * (j + 1)), 0.16)


def noise(rng, variance, count, points=1024):
    """Of unit standard deviation, cut from a longer record so that its ends do not join."""
    amplitude = np.sqrt(np.interp(np.arange(1025) / 2, INDEX, variance))
    draws = np.fft.irfft(np.fft.rfft(rng.normal(size=(count, 2048))) * amplitude)
    return draws[:, :points] / np.sqrt(COUNTS @ variance / 1024)


def theoretical_gain(reference, variance):
    power = COUNTS * np.abs(np.fft.rfft(reference)) ** 2
    return np.sqrt((power @ variance) * (power @ (1 / variance))) / power.sum()
