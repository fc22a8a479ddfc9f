"""What a calibration is refused for, and what it is kept with a warning for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from edge_app.chain.calibration import Calibration
from edge_app.chain.learn.axis.lines import LampFit, fit_lamp
from edge_app.chain.learn.axis.pattern import LampRecord, LinePattern
from edge_app.chain.learn.flat import BURST_PX, saturated_lamp
from edge_app.chain.learn.lamps import LAMPS, Lamp
from edge_app.chain.learn.response import TOO_COARSE, Response
from edge_app.chain.sensor.projection import CLIPPED_SHARE
from edge_app.chain.sensor.stack import Stack, describe_size
from edge_app.chain.transform import sides_px
from edge_app.errors import FringeidError
from refdb.sources import LASER, SOURCES
from refdb.units import to_nm

# The smallest frame in which lines can be told apart and fringes followed.
MIN_ALONG_PX, MIN_ACROSS_PX = 16, 128
# A lamp must give this share of full scale.
MIN_LIGHT = 0.005
# The fringes must be followed to within this: a fifth of a radian at the finest.
MAX_FRINGE_RESIDUAL_PX = 0.08
# The lamp's table must explain this share of the light, and this share of its strong lines show.
MIN_EXPLAINED, MIN_STRONG_SEEN = 0.9, 0.6
# The right lamp at the right step leaves far less than this unexplained.
SURELY_EXPLAINED = 0.97
# Light is broad when this share of its fringes' power lies near zero path.
BROAD_SHARE = 0.9
# One line outshines the rest with this share of the power, within this share of its frequency.
ONE_LINE_SHARE, ONE_LINE_WIDTH = 0.7, 0.03
# The lines must lie within this share of a line width of their places, rms.
MAX_LINE_RESIDUAL = 0.15
# The phase can be followed only with this much record on the short side of zero.
MIN_SHORT_SIDE_PX = 8.0
# Lines are promised to this many cm-1, at this many sigma.
AXIS_TOLERANCE_CM1, AXIS_SIGMA = 5.0, 3.0
# Outside this range lie only the flanks of fluorescence, which is a hundred times broader.
PROMISED_NM = (320.0, 730.0)
# A mosaic's aliases cannot be told from light when its raster shows by more than this.
MAX_COLOUR_RASTER = 0.7


@dataclass(frozen=True)
class Residuals:
    """How well the calibration explains its own frames."""

    fringe_px: float
    """The rms distance of the fringes from the fitted geometry."""
    line_cm1: float
    """The rms error in the places of the lamp's lines."""
    lines: int
    explained: float
    """The share of the line lamp's fringe power that its table accounts for."""
    response: float
    """The response's typical relative error."""
    axis_cm1: float = 0.0
    """The standard deviation of the wavenumber among the Raman bands."""


def check_frames(dark: Stack, lines: Stack, continuum: Stack) -> None:
    check_size(tuple(sorted(dark.total.shape)))
    black = float(dark.mean().mean())
    for name, stack in (("line", lines), ("continuum", continuum)):
        if float(stack.mean().mean()) - black < MIN_LIGHT * 2**stack.bit_depth:
            raise FringeidError(
                f"the {name} lamp's frames are no brighter than the dark: "
                "switch the lamp on for them, and off for the dark"
            )
        if stack.clipped.mean() > CLIPPED_SHARE:
            raise saturated_lamp(name)


def check_size(shape: tuple[int, ...]) -> None:
    """`shape` counts the pixels along the fringes, and then across them."""
    if shape[0] < MIN_ALONG_PX or shape[1] < MIN_ACROSS_PX:
        raise FringeidError(
            f"the frames are {describe_size(shape)}, too small to calibrate: use {MIN_ACROSS_PX} "
            f"pixels or more across the fringes, and {MIN_ALONG_PX} along them"
        )


def check_record(record: LampRecord, lamp: str) -> None:
    if record.profile.saturated:
        raise saturated_lamp("line")
    if sides_px(record.path_px)[0] < MIN_SHORT_SIDE_PX:
        raise FringeidError(
            "zero path lies at the very edge of the sensor's lit part: move it 30 pixels inward"
        )
    power = record.contrast**2 - record.sigma**2 / 2
    near = np.abs(record.path_px) < min(BURST_PX, np.ptp(record.path_px) / 8)
    if power[near].sum() > BROAD_SHARE * power.sum():
        raise FringeidError(
            f"the line lamp is not {LAMPS[lamp].name}, since its light is broad and has no lines: "
            "put a line lamp's frames in lines/"
        )


def check_lamp(record: LampRecord, lamp: str, fit: LampFit) -> None:
    def matches(fit: LampFit) -> bool:
        return fit.explained >= MIN_EXPLAINED and fit.strong_seen >= MIN_STRONG_SEEN

    if matches(fit):
        return
    others = (key for key in LAMPS if key != lamp and matches(fit_lamp(record, LAMPS[key])))
    other = next(others, None)
    remedy = "check the lamp, and name it with --lamp"
    if other:
        remedy = f"it looks like {LAMPS[other].name}, so try --lamp {other}"
    elif lamp == "hg" and _is_one_line(record):
        raise FringeidError(
            "one line outshines all others, so the line lamp is not mercury, or cannot be "
            "recognised as that: check the lamp, and if it is a germicidal one, put a glass plate "
            "before it to stop its 253.7 nm line"
        )
    raise FringeidError(
        f"the line lamp is not {LAMPS[lamp].name} (its table explains {fit.explained:.0%} of the "
        f"light, with {fit.strong_seen:.0%} of its strong lines): {remedy}"
    )


def _is_one_line(record: LampRecord) -> bool:
    power = np.abs(np.fft.rfft(record.contrast * np.hanning(len(record.contrast)))) ** 2
    apart = np.abs(np.arange(len(power)) / np.argmax(power[1:]).clip(1) - 1)
    return bool(power[apart < ONE_LINE_WIDTH].sum() > ONE_LINE_SHARE * power.sum())


def check_residuals(residuals: Residuals, found: Calibration, response: Response) -> None:
    if residuals.fringe_px > MAX_FRINGE_RESIDUAL_PX:
        raise FringeidError(
            f"poor fit: the fringes stray {residuals.fringe_px:.2f} pixels from a smooth shape: "
            "check the optics' alignment, hold the instrument still and capture again"
        )
    if residuals.line_cm1 > MAX_LINE_RESIDUAL * found.resolution_cm1:
        raise FringeidError(
            f"poor fit: the lamp's lines lie {residuals.line_cm1:.0f} cm-1 from their places: "
            "check the lamp, and capture again with more frames"
        )
    if response.explained < MIN_EXPLAINED:
        bluest_nm = to_nm(found.wavenumber_cm1[-1])
        aliased = f", and filter out light below {bluest_nm:.0f} nm, too fine for the pixels"
        raise FringeidError(
            f"poor fit: the continuum lamp's spectrum explains {response.explained:.0%} of its "
            "fringes: give that lamp's own spectrum with --continuum"
            + (aliased if response.blue_end == TOO_COARSE else "")
        )
    if len(found.unserved) == len(SOURCES):
        raise FringeidError(
            f"no source could be served, not even {LASER.name} nm: {found.unserved[LASER.name]}: "
            "use a continuum lamp and a file that cover it"
        )


def doubts(
    found: Calibration,
    response: Response,
    pattern: LinePattern,
    lamp: Lamp,
    raster_share: float,
    explained: float,
) -> Iterator[str]:
    """A line for each thing that the calibration cannot serve or vouch for."""
    unserved = found.unserved
    for reason in dict.fromkeys(unserved.values()):
        names = [name for name in unserved if unserved[name] == reason]
        ends_early = LASER.name not in names and not found.sensor.mosaic
        cause = f", because {response.blue_end}" if ends_early else ""
        yield f"this calibration cannot serve {' or '.join(names)} nm: {reason}{cause}"

    nm = to_nm(found.wavenumber_cm1)
    only_green = LASER.name not in unserved and len(unserved) == len(SOURCES) - 1
    bluest = LASER.wavelength_nm if only_green else PROMISED_NM[0]
    read = (nm > bluest) & (nm < PROMISED_NM[1])
    error_cm1 = AXIS_SIGMA * pattern.axis_sd_cm1(found.wavenumber_cm1[read])
    if error_cm1.max() > AXIS_TOLERANCE_CM1:
        sure = nm[read][error_cm1 <= AXIS_TOLERANCE_CM1]
        where = f" outside {sure.min():.0f} to {sure.max():.0f} nm" if sure.size else ""
        remedy = "more frames" if lamp is LAMPS["hg"] else "a mercury-argon lamp"
        yield (
            f"the lamp's lines leave the wavenumber unsure by up to {error_cm1.max():.0f} cm-1"
            f"{where}: {remedy} would do better, and --standard fixes the Raman shifts"
        )
    if explained < SURELY_EXPLAINED:
        yield (
            f"the lamp's table explains only {explained:.0%} of its light, so the wavenumber may "
            "be wrong: shade the lamp from other light, and check the result with --standard"
        )
    if found.sensor.mosaic and raster_share > MAX_COLOUR_RASTER:
        yield (
            "the fringes run so nearly along the mosaic that each line has a false twin: "
            "turn the camera by 3 degrees or more, and calibrate again"
        )
