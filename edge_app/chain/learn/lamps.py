"""The lines of calibration lamps, in nm in air. This needs no numpy, so `--help` can list them.

Wavelengths are from the Ocean Optics lamp tables as carried by Wasatch Photonics' ENLIGHTEN (MIT),
with weaker lines from the arc tables of H. Bahk's kspecdr, which follow NIST. The phosphors'
bands were read from a lamp that P. J. Aphalo measured (photobiologyLamps).
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Lamp:
    name: str
    """As it ends the sentence "The lamp is"."""
    strong_nm: tuple[float, ...]
    """Bright in every lamp of the kind: the pattern by which it is recognised."""
    weak_nm: tuple[float, ...]
    """Fitted where they show."""
    close_pair_nm: tuple[float, float] | None = None
    """Two lines of like strength whose splitting shows the resolution."""
    brighter_nm: float | None = None
    """A line that outshines each of that pair, in every lamp of the kind."""
    phosphor_peaks_nm: tuple[float, ...] = ()
    """They help to recognise the lamp. They differ between makers, so they fix nothing."""
    phosphor_nm: tuple[tuple[float, float, float], ...] = ()
    """Ranges in which phosphors may glow in any shape, each with its finest detail in cm-1."""


# fmt: off
_ARGON_STRONG = (696.543, 706.722, 738.398, 750.387, 763.511, 772.376, 794.818, 801.479, 811.531,
                 826.452, 842.465)
_ARGON_WEAK = (714.704, 727.294, 751.465, 800.616, 810.369, 840.821, 852.144, 866.794, 876.058,
               879.947, 894.310, 912.297, 922.450, 935.422, 965.779, 978.450)
LAMPS = {
    "hg": Lamp(
        "mercury",
        (365.015, 404.656, 435.833, 546.074, 576.960, 579.066),
        # Mercury lamps are filled with argon.
        (253.652, 289.360, 296.728, 302.150, 312.567, 313.155, 313.184, 334.148, 365.484, 366.328,
         407.783, 434.751, 491.607, 1013.975, *_ARGON_STRONG, *_ARGON_WEAK),
        (576.960, 579.066),
        546.074,
    ),
    "ne": Lamp(
        "neon",
        (585.249, 594.483, 607.433, 609.616, 614.306, 626.649, 633.442, 638.299, 640.225, 650.653,
         667.828, 692.947, 703.241, 724.512),
        (503.135, 503.775, 508.038, 511.367, 511.650, 540.056, 576.441, 582.015, 588.189, 597.553,
         603.000, 612.884, 616.359, 621.728, 630.479, 653.288, 659.895, 671.704, 702.405, 705.911,
         717.394, 743.890, 747.244, 748.887, 753.577, 754.404, 808.246, 813.641, 830.032, 837.761,
         841.843, 849.536, 878.375),
    ),
    "ar": Lamp("argon", _ARGON_STRONG, _ARGON_WEAK),
    "cfl": Lamp(
        "a fluorescent lamp",
        (404.656, 435.833, 546.074),
        (312.567, 313.155, 334.148, 365.015, 365.484, 366.328, 407.783, 576.960, 579.066,
         *(nm for nm in (*_ARGON_STRONG, *_ARGON_WEAK) if 735 < nm < 860)),
        phosphor_peaks_nm=(611.5,),  # europium in yttria
        phosphor_nm=((380, 750, 1500), (480, 502, 250), (537, 556, 80), (575, 605, 90),
                     (606, 617, 60), (609.5, 613, 25), (617, 635, 80), (648, 666, 160),
                     (685, 716, 140)),
    ),
}
# fmt: on
