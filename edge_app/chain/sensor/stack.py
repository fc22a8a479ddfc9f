"""Adding frames up in fixed memory, with particle hits rejected and clipping noted."""

import mmap
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from edge_app.chain.smoothing import quantile
from edge_app.errors import FringeidError

# Each pixel may lose one hit a block, so blocks are short enough for two hits to be rare.
BLOCK_FRAMES = 32
# A pixel's brightest frame is a hit when it stands this many times further above the pixel's
# other frames than it does for nine pixels in ten: 5 sigma with two frames, 8 with a full block.
HIT_FACTOR = 3.0
# The pixels that stand for a whole frame in its statistics.
PROBE_PIXELS = 16384
# The pixels worked on at a time, so that temporaries stay small and in the cache.
CHUNK_PIXELS = 65536


@dataclass(frozen=True, eq=False)
class Stack:
    """The sum of some frames. It views its stacker's buffers, so it holds until the next add."""

    total: np.ndarray
    clipped: np.ndarray
    """True where a pixel reached full scale, other than by a hit."""
    frames: int
    bit_depth: int
    frame_noise: float | None
    """A typical pixel's standard deviation from frame to frame; None with a single frame."""

    def mean(self) -> np.ndarray:
        return self.total * np.float32(1 / self.frames)

    def transposed(self) -> "Stack":
        """A view with rows and columns exchanged."""
        return replace(self, total=self.total.T, clipped=self.clipped.T)


def row_chunks(shape: tuple[int, ...], pixels: int = CHUNK_PIXELS) -> Iterator[slice]:
    """Runs of rows that cover an image, each of about `pixels` pixels."""
    count = max(1, min(shape[0], round(shape[0] * shape[1] / pixels)))
    for k in range(count):
        yield slice(k * shape[0] // count, (k + 1) * shape[0] // count)


def robust_sd(values: np.ndarray) -> float:
    """The standard deviation without outliers. Unlike a plain MAD it holds for whole counts."""
    spread = np.abs(values - quantile(values, 0.5))
    kept = spread[spread <= 3 * quantile(spread, 0.9) + np.finfo(np.float32).tiny]
    return float(np.sqrt(np.mean(np.square(kept, dtype=float))))


def _whole_sd(values: np.ndarray) -> float:
    """As `robust_sd` of whole numbers, from their histogram, which needs no sorting."""
    counts = np.bincount((values - values.min()).ravel())
    median = np.searchsorted(counts.cumsum(), values.size / 2)
    counts = np.bincount(np.abs(np.arange(len(counts)) - median), counts)
    kept = counts[: 3 * np.searchsorted(counts.cumsum(), 0.9 * values.size) + 1]
    return float(np.sqrt(kept @ np.arange(len(kept)) ** 2 / kept.sum()))


class Stacker:
    """Takes in frames at the cost of one add and one maximum each.

    It holds the open block only from an add to the next stack, in runs of rows. Being small, those
    fit the memory that the last identification has freed, and the next one can use theirs.
    """

    def __init__(self, shape: tuple[int, int], bit_depth: int) -> None:
        self.shape = shape
        self.bit_depth = bit_depth
        self.frames = 0
        self._full_scale = 2**bit_depth - 1
        narrow = bit_depth <= 12  # 16-bit sums are twice as quick, and hold 16 such frames
        self._sum_type = np.uint16 if narrow else np.uint32
        self._block_limit = min(BLOCK_FRAMES, 2 ** (16 - bit_depth)) if narrow else BLOCK_FRAMES
        self._block_frames = 0
        self._block: list[tuple[slice, np.ndarray, np.ndarray]] = []  # rows, sums and peaks
        self._total = _zeros(shape, np.float32)
        self._clipped = _zeros(shape, np.bool_)
        # An odd stride meets every colour of a mosaic.
        self._stride = int((shape[0] * shape[1] / PROBE_PIXELS) ** 0.5) | 1
        self._probe = np.s_[:: self._stride, :: self._stride]
        self._probe_change = np.zeros(self._total[self._probe].shape, np.int32)

    def reset(self) -> None:
        self.frames = self._block_frames = 0
        self._total.fill(0)
        self._clipped = _zeros(self.shape, np.bool_)  # filling it would take all of its pages

    def add(self, frame: np.ndarray, shift: int = 0) -> None:
        """Add a frame of unsigned counts, first shifted right by `shift` bits. It is not kept."""
        if frame.shape != self.shape:
            raise FringeidError(
                f"the frame is {describe_size(frame.shape)}, not {describe_size(self.shape)}: "
                "use frames of the calibrated camera, or calibrate again"
            )
        self._block = self._block or [self._empty_run(rows) for rows in row_chunks(self.shape)]
        for rows, sums, peaks in self._block:
            part = frame[rows] >> shift if shift else frame[rows]
            if self._block_frames:
                np.add(sums, part, out=sums)
                np.maximum(peaks, part, out=peaks)
            else:
                np.copyto(sums, part)
                np.copyto(peaks, part)
        if self.frames == 0:
            self._probe_change[:] = frame[self._probe] >> shift
        elif self.frames == 1:
            self._probe_change -= frame[self._probe] >> shift
        self.frames += 1
        self._block_frames += 1
        if self._block_frames == self._block_limit:
            self._close_block()

    def stack(self) -> Stack:
        """The frames so far. More may be added afterwards."""
        if not self.frames:
            raise FringeidError("no frame was taken: capture at least one")
        if self._block_frames:
            self._close_block()
        self._block = []
        noise = _whole_sd(self._probe_change) / 2**0.5 if self.frames > 1 else None
        return Stack(self._total, self._clipped, self.frames, self.bit_depth, noise)

    def _empty_run(self, rows: slice) -> tuple[slice, np.ndarray, np.ndarray]:
        shape = self._total[rows].shape
        return rows, np.empty(shape, self._sum_type), np.empty(shape, np.uint16)

    def _close_block(self) -> None:
        """Move the block into the total, each hit replaced by the mean of its other frames."""
        count, stride = self._block_frames, self._stride
        # count * peak - sum is (count - 1) times the peak's excess over the other frames.
        scale, probes = self._sum_type(count), []
        for rows, sums, peaks in self._block:
            probe = np.s_[-rows.start % stride :: stride, ::stride]
            probes.append(peaks[probe] * scale - sums[probe])
        typical = np.concatenate(probes, axis=None)
        rank = typical.size * 9 // 10
        limit = HIT_FACTOR * max(int(np.partition(typical, rank)[rank]), count)
        limit = min(int(limit), np.iinfo(self._sum_type).max)
        for rows, sums, peaks in self._block:
            if (highest := int(peaks.max())) > self._full_scale:
                raise FringeidError(
                    f"a frame holds {highest}, more than {self.bit_depth} bits allow: "
                    "give the right bit_depth in capture.json"
                )
            total, excess = self._total[rows], np.multiply(peaks, scale, dtype=sums.dtype)
            excess -= sums
            hits = np.flatnonzero(excess > limit)
            total += sums
            if hits.size:
                total.flat[hits] -= excess.flat[hits] / (count - 1)
                peaks.flat[hits] = 0
            if highest == self._full_scale:
                self._clipped[rows].flat[np.flatnonzero(peaks == highest)] = True
        self._block_frames = 0


def _zeros(shape: tuple[int, int], kind: type[np.generic]) -> np.ndarray:
    """An image in pages of its own. They take no memory until they are written, and are all given
    back with it, whereas malloc keeps such blocks and is left with holes that fit no later one."""
    size = shape[0] * shape[1] * np.dtype(kind).itemsize
    return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), kind).reshape(shape)


def describe_size(shape: tuple[int, ...]) -> str:
    return " x ".join(str(side) for side in shape[::-1])
