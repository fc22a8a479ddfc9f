import struct
import sys

import numpy as np
import pytest

from edge_app.errors import FringeidError
from edge_app.home.frames import read_frame, stated_bit_depth

tifffile = pytest.importorskip("tifffile")
MOSAIC = np.random.default_rng(0).integers(4096, size=(40, 70), dtype=np.uint16)


def write_dng(path, byteorder="<", **options):
    """With a preview first and the mosaic beneath it, as rpicam-still writes them."""
    with tifffile.TiffWriter(path, byteorder=byteorder) as file:
        file.write(np.zeros((4, 4, 3), np.uint8), subifds=1, subfiletype=1)
        file.write(MOSAIC, photometric="cfa", extratags=[(50717, "I", 1, 4095)], **options)
    return path


@pytest.mark.parametrize(
    "options",
    [
        *({}, {"byteorder": ">"}, {"rowsperstrip": 7}, {"tile": (16, 32)}),
        {"compression": "zlib", "rowsperstrip": 7},
        {"compression": "zlib", "predictor": True, "tile": (16, 32), "byteorder": ">"},
    ],
)
def test_the_mosaic_is_read_as_it_stands(tmp_path, options):
    path = write_dng(tmp_path / "0.DNG", **options)
    assert np.array_equal(read_frame(path), MOSAIC)
    assert stated_bit_depth(path) == 12


def test_packed_samples_are_unpacked(tmp_path):
    path = write_dng(tmp_path / "0.dng")
    with tifffile.TiffFile(path, mode="r+b") as file:
        page = file.pages[0].pages[0]
        page.tags["BitsPerSample"].overwrite(12)
        bits = np.unpackbits(MOSAIC.astype(">u2").view(np.uint8)).reshape(-1, 16)[:, 4:]
        file.filehandle.seek(page.dataoffsets[0])
        file.filehandle.write(np.packbits(bits).tobytes())
    assert np.array_equal(read_frame(path), MOSAIC)


def write_jpeg_tile(path, coded):
    """One tile, with the tags of a lossless JPEG."""
    with tifffile.TiffFile(write_dng(path), mode="r+b") as file:
        tags = file.pages[0].pages[0].tags
        end = file.filehandle.seek(0, 2)
        file.filehandle.write(coded)
        for name, value in (("StripOffsets", end), ("StripByteCounts", len(coded))):
            tags[name].overwrite(value)
        tags["Compression"].overwrite(7)
    return path


@pytest.mark.parametrize("shape", [(20, 140), (40, 35, 2), None], ids=["PiDNG", "phone", "tiles"])
def test_lossless_jpeg_is_read_in_whatever_shape_it_was_coded(tmp_path, shape):
    codecs, path = pytest.importorskip("imagecodecs"), tmp_path / "0.dng"
    lossless = {"lossless": True, "bitspersample": 12}
    if shape is None:
        write_dng(path, compression="jpeg", compressionargs=lossless, tile=(16, 32))
    elif len(shape) == 2:
        write_jpeg_tile(path, codecs.ljpeg_encode(MOSAIC.reshape(shape), bitspersample=12))
    else:
        write_jpeg_tile(path, codecs.jpeg8_encode(MOSAIC.reshape(shape), **lossless))
    assert np.array_equal(read_frame(path), MOSAIC)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(FringeidError, match="truncated"):
        read_frame(path)


@pytest.mark.parametrize(
    ("frame", "height", "message"),
    [(0xC3, 40, r"\[dng\]"), (0xC0, 40, "lossy"), (0xC3, 999, "dam")],
)
def test_a_jpeg_is_checked_before_it_is_decoded(tmp_path, monkeypatch, frame, height, message):
    monkeypatch.setitem(sys.modules, "imagecodecs", None)
    header = struct.pack(">HBBHBHHB3xH", 0xFFD8, 0xFF, frame, 11, 12, height, 70, 1, 0xFFD9)
    with pytest.raises(FringeidError, match=message):
        read_frame(write_jpeg_tile(tmp_path / "0.dng", header))


def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path):
    with pytest.raises(FringeidError, match="save it uncompressed"):
        read_frame(write_dng(tmp_path / "0.dng", compression="lzma"))
    path = write_dng(tmp_path / "1.dng")
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(FringeidError, match="truncated"):
        read_frame(path)
    tifffile.imwrite(path, np.zeros((4, 4, 3), np.uint8))
    with pytest.raises(FringeidError, match="no raw mosaic"):
        read_frame(path)
