"""A board on a link: the conversation that gets it streaming and keeps it so."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from pulsebench.board.decoder import Decoder
from pulsebench.board.frames import OVERHEAD, Kind, encode_frame
from pulsebench.board.leds import Leds
from pulsebench.board.messages import Ack, Description, Result, encode_currents
from pulsebench.board.rate_meter import RateMeter
from pulsebench.board.rows import COUNTER_BYTES, COUNTER_WRAP
from pulsebench.board.status import BoardStatus
from pulsebench.board.timeline import Timeline
from pulsebench.links.link import Link
from pulsebench.samples import Block, LedChange, StreamInfo

_ANSWER_S = 0.5
_TRIES = 3
_SILENT_S = 1.5
_FRAME_S = 0.02  # short frames reach the screen sooner, where the link has room for them

Item = StreamInfo | Block | LedChange
"""A StreamInfo begins a new stream, counted from 0."""


@dataclass
class _Command:
    kind: Kind
    sequence: int
    frame: bytes
    currents_ma: tuple[float, ...]
    sent_s: float = -math.inf
    tries: int = 0


class Board:
    """`read` and `close` belong to one thread; `status` and `set_leds` to any."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._opened = False
        self._decoder = Decoder()
        self._info: StreamInfo | None = None
        self._timeline = Timeline(1, COUNTER_WRAP)
        self._leds: Leds | None = None
        self._command: _Command | None = None
        self._sequence = 0
        self._heard_s = time.monotonic()
        self._started = False
        self._meter = RateMeter()

    @property
    def label(self) -> str:
        return self._link.label

    @property
    def status(self) -> BoardStatus:
        silent = time.monotonic() - self._heard_s > _SILENT_S
        return BoardStatus(
            state="silent" if silent else "streaming" if self._timeline.end else "connecting",
            problem=f"No samples from {self.label}; check the board's power." if silent else "",
            leds=self._leds.status if self._leds else None,
            measured_rate_hz=self._meter.rate_hz,
            lost_samples=self._timeline.lost,
            bad_frames=self._decoder.bad_frames,
        )

    def set_leds(self, currents_ma: Sequence[float]) -> None:
        if self._leds:
            self._leds.request(currents_ma)

    def read(self) -> list[Item]:
        """What has come, after a short wait. Raises UserError if it cannot go on."""
        if not self._opened:
            self._link.open()
            self._opened = True
        self._talk(time.monotonic())
        items: list[Item] = []
        for message in self._decoder.feed(self._link.read()):
            if isinstance(message, Description):
                items += self._described(message.info)
            elif isinstance(message, Ack):
                items += self._acknowledged(message)
            elif block := self._timeline.place(message, time.monotonic()):
                self._heard_s = time.monotonic()
                self._meter.add(block.end, self._heard_s)
                items.append(block)
        return items

    def close(self) -> None:
        """Send the LED setting that is still due, stop the stream and let go of the link."""
        if self._opened:
            with suppress(Exception):
                if self._leds and (currents := self._leds.due()):
                    self._link.write(self._new_command(Kind.SET_LEDS, currents_ma=currents).frame)
                self._link.write(self._new_command(Kind.STOP).frame)
        self._link.close()

    def _described(self, info: StreamInfo) -> list[Item]:
        self._started = False
        self._timeline.interrupt()
        if info == self._info:
            return []
        self._info = info
        self._timeline = Timeline(info.rate_hz, COUNTER_WRAP)
        self._leds = Leds(info.led, info.channels) if info.led else None
        return [info]

    def _acknowledged(self, ack: Ack) -> list[Item]:
        changed = False
        if self._leds and self._info and len(ack.currents_ma) == self._info.channels:
            changed = self._leds.report(ack.currents_ma)
        command = self._command
        if command and command.sequence == ack.sequence:
            self._command = None
            self._started |= command.kind == Kind.START
            took = ack.result == Result.OK and ack.currents_ma == command.currents_ma
            if command.kind == Kind.SET_LEDS and self._leds and not took:
                self._leds.fail(command.currents_ma, "the board refused it")
        return [LedChange(self._timeline.end, ack.currents_ma)] if changed else []

    def _talk(self, now_s: float) -> None:
        command = self._command = self._command or self._next_command()
        if command is None or now_s - command.sent_s < _ANSWER_S:
            return
        if command.tries == _TRIES:
            self._command = None
            if command.kind == Kind.SET_LEDS and self._leds:
                self._leds.fail(command.currents_ma, "the board did not answer")
            return
        command.sent_s, command.tries = now_s, command.tries + 1
        self._link.write(command.frame)

    def _next_command(self) -> _Command | None:
        rows = self._decoder.rows
        if self._info is None or rows is None:
            return self._new_command(Kind.DESCRIBE)
        if not self._started:
            rate = self._info.rate_hz
            spare = max(0.97 * self._link.bytes_per_s - rate * rows.row_bytes, 1)
            needed = math.ceil(rate * (OVERHEAD + COUNTER_BYTES) / spare)
            count = min(max(needed, round(_FRAME_S * rate), 1), rows.max_rows)
            return self._new_command(Kind.START, bytes([count]))
        if self._leds and (currents := self._leds.due()):
            return self._new_command(Kind.SET_LEDS, currents_ma=currents)
        return None

    def _new_command(
        self, kind: Kind, arguments: bytes = b"", currents_ma: tuple[float, ...] = ()
    ) -> _Command:
        self._sequence = (self._sequence + 1) % 256
        payload = bytes([self._sequence]) + arguments + encode_currents(currents_ma)
        return _Command(kind, self._sequence, encode_frame(kind, payload), currents_ma)
