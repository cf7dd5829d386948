"""Turns the wire protocol's bytes into descriptions, acknowledgements and samples."""

from pulsebench.board.frames import FrameReader, Kind
from pulsebench.board.messages import Ack, Description
from pulsebench.board.rows import COUNTER_BYTES, COUNTER_WRAP, RowFormat
from pulsebench.samples import Block

Message = Description | Ack | Block
"""A block's `start` is the board's own 32-bit counter."""
_SAMPLES, _FIRST_COMMAND = int(Kind.SAMPLES), int(Kind.DESCRIBE)  # enums are slow to look up


class Decoder:
    def __init__(self) -> None:
        self.frames = FrameReader()
        self.rows: RowFormat | None = None
        self.refusal = ""  # why the latest description was not accepted
        self._malformed = self._from_board = 0
        self._run: list[bytes] = []  # consecutive frames are unpacked together, for speed
        self._run_start = self._run_end = 0

    @property
    def bad_frames(self) -> int:
        return self.frames.bad_frames + self._malformed

    @property
    def board_frames(self) -> int:
        """Sound frames, usable or not, that are no echo of a command."""
        return self._from_board + self.frames.foreign_frames

    def reset(self) -> None:
        """Forget the board, and keep the counts."""
        self.frames.reset()
        self.rows, self.refusal = None, ""

    def feed(self, data: bytes) -> list[Message]:
        messages: list[Message] = []
        for kind, payload in self.frames.feed(data):
            self._from_board += kind < _FIRST_COMMAND
            if kind == _SAMPLES:
                self._take_samples(payload, messages)
                continue
            self._end_run(messages)
            try:
                if kind == Kind.ACK:
                    messages.append(Ack.decode(payload))
                elif kind == Kind.DESCRIPTION:
                    description = Description.decode(payload)
                    self.rows, self.refusal = RowFormat(description), ""
                    messages.append(description)
            except ValueError as error:
                self._malformed += 1
                if kind == Kind.DESCRIPTION:
                    self.rows, self.refusal = None, str(error)
        self._end_run(messages)
        return messages

    def _take_samples(self, payload: bytes, messages: list[Message]) -> None:
        if self.rows is None:
            return  # the board was already streaming, and has not described itself yet
        count, spare = divmod(len(payload) - COUNTER_BYTES, self.rows.row_bytes)
        if spare or count < 1:
            self._malformed += 1
            return
        counter = int.from_bytes(payload[:COUNTER_BYTES], "little")
        if not self._run or counter != self._run_end:
            self._end_run(messages)
            self._run_start = counter
        self._run.append(payload[COUNTER_BYTES:])
        self._run_end = (counter + count) % COUNTER_WRAP

    def _end_run(self, messages: list[Message]) -> None:
        if self._run and self.rows:
            messages.append(self.rows.unpack(self._run_start, b"".join(self._run)))
        self._run.clear()
