"""Sample rows, packed bit by bit. See docs/protocol.md."""

import numpy as np

from pulsebench.board.frames import MAX_PAYLOAD
from pulsebench.board.messages import Description
from pulsebench.samples import Block

COUNTER_BYTES = 4
COUNTER_WRAP = 2**32


class RowFormat:
    def __init__(self, description: Description) -> None:
        self._description = description
        info = description.info
        widths = [info.adc_bits or 0] * info.channels + [description.acc_bits] * 3 * info.has_acc
        self._widths = np.array(widths)
        first_bit = np.cumsum(self._widths) - self._widths
        self._first_byte = first_bit // 8
        self._shift = 32 - first_bit % 8 - self._widths  # any field lies within four bytes
        self.row_bytes = (sum(widths) + 7) // 8
        self.max_rows = (MAX_PAYLOAD - COUNTER_BYTES) // self.row_bytes

    def pack(self, block: Block) -> bytes:
        values = block.ppg
        if block.acc is not None:
            values = np.hstack([values, block.acc * self._description.acc_counts_per_g])
        column = np.repeat(np.arange(len(self._widths)), self._widths)
        place = np.concatenate([np.arange(width)[::-1] for width in self._widths])
        bits = np.rint(values).astype(np.int64)[:, column] >> place & 1
        return np.packbits(bits.astype(np.uint8), axis=1).tobytes()

    def unpack(self, start: int, data: bytes) -> Block:
        # One big-endian word starting at each byte of each row.
        shape = (len(data) // self.row_bytes, self.row_bytes)
        words = np.ndarray(shape, ">u4", data + bytes(3), strides=(self.row_bytes, 1))
        values = words[:, self._first_byte].astype(np.int64) >> self._shift
        values &= (1 << self._widths) - 1
        info = self._description.info
        ppg = values[:, : info.channels].astype(np.float64)
        if not info.has_acc:
            return Block(start, ppg)
        sign = 1 << self._description.acc_bits - 1
        counts = (values[:, info.channels :] ^ sign) - sign
        return Block(start, ppg, counts / self._description.acc_counts_per_g)
