"""Simulated display controllers, which rebuild the picture from the bytes that luma sends."""

import errno
from collections.abc import Callable, Sequence

import numpy as np
from PIL import Image


class _Controller:
    def __init__(self) -> None:
        self.lit = False
        self.broken = False
        """Set it, and every write fails as on a bus with a loose wire."""
        self.bytes_written = 0

    def _take(self, data: Sequence[int]) -> None:
        if self.broken:
            raise OSError(errno.EIO, "Input/output error")
        self.bytes_written += len(data)


class St7789Bus(_Controller):
    """Stands in for `spidev.SpiDev`. `is_data` reads the data/command pin."""

    SIZE = (240, 240)
    DISPLAY_ON, WRITE_MEMORY = 0x29, 0x2C
    LONGEST_WRITE = 4096

    def __init__(self, is_data: Callable[[], bool]) -> None:
        super().__init__()
        self._is_data = is_data
        self._memory = bytearray(3 * self.SIZE[0] * self.SIZE[1])
        self._cursor: int | None = None

    def open(self, port: int, device: int) -> None:
        self.address: tuple[int, int] | None = (port, device)

    def close(self) -> None:
        self.address = None

    def writebytes(self, data: Sequence[int]) -> None:
        if len(data) > self.LONGEST_WRITE:
            raise OverflowError(f"Argument list size exceeds {self.LONGEST_WRITE} bytes.")
        self._take(data)
        if not self._is_data():
            self._cursor = 0 if data[0] == self.WRITE_MEMORY else None
            if data[0] | 1 == self.DISPLAY_ON:
                self.lit = data[0] == self.DISPLAY_ON
        elif self._cursor is not None:
            self._memory[self._cursor : self._cursor + len(data)] = bytes(data)
            self._cursor += len(data)

    def image(self) -> Image.Image:
        if not self.lit:
            return Image.new("RGB", self.SIZE)
        return Image.frombytes("RGB", self.SIZE, bytes(self._memory))


class Ssd1306Bus(_Controller):
    """Stands in for `smbus2.SMBus`. A byte of memory is eight pixels of a column, top bit last."""

    SIZE = (128, 64)
    DATA = 0x40
    DISPLAY_ON, SET_COLUMNS = 0xAF, 0x21

    def __init__(self) -> None:
        super().__init__()
        self._memory = bytearray(self.SIZE[0] * self.SIZE[1] // 8)
        self._cursor = 0

    def write_i2c_block_data(self, address: int, register: int, data: Sequence[int]) -> None:
        self._take(data)
        self.address = address
        if register == self.DATA:
            self._memory[self._cursor : self._cursor + len(data)] = bytes(data)
            self._cursor += len(data)
        elif data[0] == self.SET_COLUMNS:
            self._cursor = 0
        elif data[0] | 1 == self.DISPLAY_ON:
            self.lit = data[0] == self.DISPLAY_ON

    def image(self) -> Image.Image:
        pages = np.array(self._memory, np.uint8).reshape(-1, self.SIZE[0])
        return Image.fromarray(np.unpackbits(pages, axis=0, bitorder="little") * self.lit > 0)
