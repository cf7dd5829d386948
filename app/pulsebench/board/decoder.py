"""Turns the wire protocol's bytes into descriptions, acknowledgements and samples."""

import struct
from itertools import groupby
from operator import itemgetter

from pulsebench.board.frames import FrameReader, Kind
from pulsebench.board.messages import Ack, Description
from pulsebench.board.rows import COUNTER_BYTES, RowFormat
from pulsebench.samples import Block

Message = Description | Ack | Block
"""A block's `start` is the board's own 32-bit counter."""
_read_counter = struct.Struct("<I").unpack_from


class Decoder:
    def __init__(self) -> None:
        self.frames = FrameReader()
        self.rows: RowFormat | None = None
        self.refusal = ""  # why the latest description was not accepted
        self._malformed = self._from_board = 0

    @property
    def bad_frames(self) -> int:
        return self.frames.bad_frames + self._malformed

    @property
    def board_frames(self) -> int:
        """Sound frames, usable or not, that are no echo of a command."""
        return self._from_board + self.frames.other_frames

    def reset(self) -> None:
        """Forget the board, and keep the counts."""
        self.frames.reset()
        self.rows, self.refusal = None, ""

    def feed(self, data: bytes) -> list[Message]:
        messages: list[Message] = []
        for kind, group in groupby(self.frames.feed(data), itemgetter(0)):
            payloads = [payload for _, payload in group]
            self._from_board += len(payloads) * (kind < Kind.DESCRIBE)
            if kind == Kind.SAMPLES and self.rows:  # else the board has not described itself yet
                messages += self._samples(payloads, self.rows)
            elif kind in (Kind.ACK, Kind.DESCRIPTION):
                messages += filter(None, (self._answer(kind, payload) for payload in payloads))
        return messages

    def _answer(self, kind: int, payload: bytes) -> Ack | Description | None:
        try:
            if kind == Kind.ACK:
                return Ack.decode(payload)
            description = Description.decode(payload)
        except ValueError as error:
            self._malformed += 1
            if kind == Kind.DESCRIPTION:
                self.rows, self.refusal = None, str(error)
            return None
        self.rows, self.refusal = RowFormat(description), ""
        return description

    def _samples(self, payloads: list[bytes], rows: RowFormat) -> list[Block]:
        """Consecutive frames are unpacked together, for speed."""
        runs: list[tuple[int, list[bytes]]] = []
        expected, row_bytes = -1, rows.row_bytes
        for payload in payloads:
            body = payload[COUNTER_BYTES:]
            if not body or len(body) % row_bytes:
                self._malformed += 1
                continue
            (counter,) = _read_counter(payload)
            if counter != expected:
                run: list[bytes] = []
                runs.append((counter, run))
            run.append(body)
            expected = counter + len(body) // row_bytes
        return [rows.unpack(start, b"".join(bodies)) for start, bodies in runs]
