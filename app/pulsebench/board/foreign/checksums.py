"""The checksums that a profile can name."""

import operator
from binascii import crc32, crc_hqx
from collections.abc import Callable
from functools import cache, reduce


@cache
def _table(polynomial: int, reflected: bool) -> list[int]:
    """For a reflected CRC of any width, or a plain one of 8 bits."""
    table = []
    for value in range(256):
        for _ in range(8):
            if reflected:
                value = value >> 1 ^ polynomial * (value & 1)
            else:
                value = (value << 1 ^ polynomial * (value >> 7)) & 0xFF
        table.append(value)
    return table


def _crc(data: bytes, polynomial: int, value: int, *, reflected: bool) -> int:
    table = _table(polynomial, reflected)
    for byte in data:
        value = value >> 8 ^ table[(value ^ byte) & 0xFF]
    return value


CHECKSUMS: dict[str, tuple[int, Callable[[bytes], int]]] = {  # its bytes, and how it is made
    "none": (0, lambda _: 0),
    "sum8": (1, lambda data: sum(data) & 0xFF),
    "sum8-negated": (1, lambda data: -sum(data) & 0xFF),
    "sum8-inverted": (1, lambda data: ~sum(data) & 0xFF),
    "xor8": (1, lambda data: reduce(operator.xor, data, 0)),
    "sum16": (2, lambda data: sum(data) & 0xFFFF),
    "crc8": (1, lambda data: _crc(data, 0x07, 0, reflected=False)),
    "crc8-maxim": (1, lambda data: _crc(data, 0x8C, 0, reflected=True)),
    "crc16-ccitt-false": (2, lambda data: crc_hqx(data, 0xFFFF)),
    "crc16-xmodem": (2, lambda data: crc_hqx(data, 0)),
    "crc16-modbus": (2, lambda data: _crc(data, 0xA001, 0xFFFF, reflected=True)),
    "crc32": (4, crc32),
}
