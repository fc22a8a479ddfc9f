"""The raw mosaic in a DNG file, as rpicam-still, picamera2 and phones write it."""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from typing import Any, BinaryIO

import numpy as np

from edge_app.errors import FringeidError

# The numbers of the tags in TIFF 6.0 and Adobe's DNG specification.
WIDTH, HEIGHT, BITS, COMPRESSION, PHOTOMETRIC, SAMPLES = 256, 257, 258, 259, 262, 277
STRIP_OFFSETS, ROWS_PER_STRIP, TILE_WIDTH, TILE_HEIGHT, TILE_OFFSETS = 273, 278, 322, 323, 324
SUB_IMAGES, SAMPLE_FORMAT, LINEARISATION, WHITE_LEVEL = 330, 339, 50712, 50717
STRIP_BYTES, PREDICTOR, TILE_BYTES = 279, 317, 325
MOSAIC, LINEAR_RAW = 32803, 34892
UNCOMPRESSED, JPEG, DEFLATE = 1, 7, (8, 32946)
# For each predictor, how many columns before a sample lies the one that was taken from it.
PREDICTOR_COLUMNS = {1: 0, 2: 1, 34892: 2, 34893: 4}
# The markers of ITU-T T.81 that start a frame. Only the lossless one keeps the counts.
LOSSLESS_FRAME, LOSSY_FRAMES = 0xC3, (0xC0, 0xC1, 0xC2)
# A file holds a raw image and a preview or two. More would be a loop.
MOST_IMAGES = 16


class Dng:
    """Damage raises ValueError."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._head = file, file.read(8)
        try:
            raw = (t for t in self._images() if t.get(PHOTOMETRIC) in (MOSAIC, LINEAR_RAW))
            tags = next(raw, None)
            if tags is None or tags.get(SAMPLES, 1) != 1:
                raise FringeidError("the DNG holds no raw mosaic: save it straight from the camera")
            self._tags = tags
            self.shape = self._first(HEIGHT), self._first(WIDTH)
        except (SyntaxError, struct.error, TypeError, KeyError, OverflowError) as error:
            raise ValueError("the tags cannot be read") from error

    @property
    def bit_depth(self) -> int:
        return self._first(WHITE_LEVEL, 2 ** min(self._first(BITS), 16) - 1).bit_length()

    def mosaic(self) -> np.ndarray:
        """The counts, with the black level left in, shaped (rows, columns)."""
        is_known = self._first(COMPRESSION, 1) in (UNCOMPRESSED, JPEG, *DEFLATE)
        if not is_known or self._first(SAMPLE_FORMAT, 1) != 1:
            raise _no_counts()
        height, width = self.shape
        tall = self._first(TILE_HEIGHT, min(self._first(ROWS_PER_STRIP, height), height))
        wide = self._first(TILE_WIDTH, width)
        offsets = self._tags.get(TILE_OFFSETS, self._tags.get(STRIP_OFFSETS, ()))
        sizes = self._tags.get(TILE_BYTES, self._tags.get(STRIP_BYTES, (-1,) * len(offsets)))
        if min(tall, wide) < 1 or len(offsets) != -(-height // tall) * -(-width // wide):
            raise ValueError("the strips do not make up the image")
        if tall * wide > 4 * height * width + 2**20:
            raise ValueError("a tile is far larger than the image")
        image = np.empty(self.shape, np.uint16)
        corners = ((top, left) for top in range(0, height, tall) for left in range(0, width, wide))
        for (top, left), offset, size in zip(corners, offsets, sizes, strict=True):
            part = image[top : top + tall, left : left + wide]
            part[:] = self._block(offset, size, len(part), tall, wide)[:, : part.shape[1]]
        if LINEARISATION in self._tags:
            table = np.array(self._tags[LINEARISATION], np.uint16, ndmin=1)
            return table.take(image, mode="clip")
        return image

    def _block(self, offset: int, size: int, rows: int, tall: int, columns: int) -> np.ndarray:
        """The first `rows` of a strip or tile that may have as many as `tall`."""
        bits, compression = self._first(BITS), self._first(COMPRESSION, 1)
        if not 8 <= bits <= 16 or not isinstance(offset, int) or not isinstance(size, int):
            raise ValueError("the samples are not of 8 to 16 bits")
        row_bytes = -(-columns * bits // 8)
        self._file.seek(offset)
        if compression == UNCOMPRESSED:
            return self._unpacked(self._file.read(rows * row_bytes), rows, columns)
        # No coder makes its samples this much longer.
        coded = self._file.read(min(max(size, 0), 8 * tall * columns + 2**16))
        if compression == JPEG:
            return _lossless_jpeg(coded, tall * columns).reshape(-1, columns)[:rows]
        try:
            data = zlib.decompressobj().decompress(coded, rows * row_bytes)
            apart = PREDICTOR_COLUMNS[self._first(PREDICTOR, 1)]
        except (zlib.error, KeyError) as error:
            raise ValueError("a strip cannot be inflated") from error
        samples = self._unpacked(data, rows, columns).astype(np.uint16)
        for first in range(apart):
            samples[:, first::apart] = samples[:, first::apart].cumsum(axis=1) & (2**bits - 1)
        return samples

    def _unpacked(self, packed: bytes, rows: int, columns: int) -> np.ndarray:
        bits = self._first(BITS)
        data = np.frombuffer(packed, np.uint8).reshape(rows, -(-columns * bits // 8))
        if bits == 16:
            return data.view("<u2" if self._head[:2] == b"II" else ">u2")
        # Narrower samples are packed, highest bit first, and each lies within three bytes.
        first, skipped = np.divmod(np.arange(columns) * bits, 8)
        a, b, c = (data.take(first + k, axis=1, mode="clip").astype(np.uint32) for k in range(3))
        return ((a << 16 | b << 8 | c) >> (24 - bits - skipped).astype(np.uint32)) & (2**bits - 1)

    def _first(self, tag: int, default: int | None = None) -> int:
        try:
            return int(np.ravel(self._tags.get(tag, default))[0])
        except (TypeError, IndexError, OverflowError) as error:
            raise ValueError(f"tag {tag} is no number") from error

    def _images(self) -> Iterator[Mapping[int, Any]]:
        """The tags of each image. Pillow reads them, but cannot decode a mosaic."""
        from PIL.TiffImagePlugin import ImageFileDirectory_v2

        waiting = [ImageFileDirectory_v2(self._head).next]
        for _ in range(MOST_IMAGES):
            if not waiting:
                return
            tags = ImageFileDirectory_v2(self._head)
            self._file.seek(waiting.pop())
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # damage shows as tags that are missing
                tags.load(self._file)
                found = dict(tags)
            if not found:
                raise ValueError("an image has no tags")
            yield found
            waiting += [int(at) for at in (tags.next, *np.ravel(found.get(SUB_IMAGES, ()))) if at]


def _lossless_jpeg(coded: bytes, most_samples: int) -> np.ndarray:
    """The samples in their order. Cameras code a tile in any shape that holds as many."""
    at = 2
    while at + 10 < len(coded) and coded[at + 1] != LOSSLESS_FRAME:
        if coded[at + 1] in LOSSY_FRAMES:
            raise _no_counts()
        at += 2 + int.from_bytes(coded[at + 2 : at + 4])
    if at + 10 >= len(coded) or math.prod(struct.unpack_from(">HHB", coded, at + 5)) > most_samples:
        raise ValueError("the JPEG does not fit its tile")
    if b"\xff\xd9" not in coded[-64:]:  # the decoder would make up the rest
        raise ValueError("the JPEG is cut short")
    try:
        from imagecodecs import jpeg_decode
    except ImportError:
        raise FringeidError(
            "the DNG is compressed as lossless JPEG, which needs imagecodecs: "
            'run `pip install ".[dng]"` in the project\'s folder, or save it uncompressed'
        ) from None
    try:
        return np.ravel(jpeg_decode(coded))
    except RuntimeError as error:
        raise ValueError("the JPEG is damaged") from error


def _no_counts() -> FringeidError:
    return FringeidError(
        "the DNG is lossy, holds no whole counts, or has an unknown compression: "
        "save it uncompressed, as rpicam-still --raw and picamera2 do"
    )
