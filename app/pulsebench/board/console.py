"""The latest bytes in both directions, and a way for the user to send some."""

import re
import threading
from collections import deque
from dataclasses import dataclass

from pulsebench.board.frames import SYNC, VERSION, Kind
from pulsebench.errors import UserError

KEPT_BYTES = 32_768
LONGEST_MESSAGE = 256
_MOST_WAITING = 16
_SET_LEDS = re.compile(re.escape(SYNC + bytes([VERSION << 4 | Kind.SET_LEDS])))


@dataclass(frozen=True)
class Passage:
    sent: bool  # else received
    data: bytes
    offset: int = 0  # bytes cut from its front, so that rows of hex can keep their places


class Console:
    """Any thread may use it."""

    def __init__(self, led_command: re.Pattern[bytes] | None = None) -> None:
        self._forbidden = [_SET_LEDS, *filter(None, [led_command])]
        self._lock = threading.Lock()
        self._passages: deque[Passage] = deque()
        self._size = 0
        self._waiting: list[bytes] = []
        self._typed = b""  # the end of what was sent before: a command may be typed in pieces

    @property
    def passages(self) -> list[Passage]:
        with self._lock:
            return list(self._passages)

    def send(self, data: bytes) -> None:
        """Raises UserError for an LED command, which would bypass the board's limit."""
        if len(data) > LONGEST_MESSAGE:
            raise UserError(f"{len(data)} bytes are too many; send up to {LONGEST_MESSAGE}.")
        with self._lock:
            typed = self._typed + data
            if any(pattern.search(typed) for pattern in self._forbidden):
                raise UserError("LED commands go through the LED panel, which keeps to the limit.")
            if len(self._waiting) >= _MOST_WAITING:
                raise UserError("The link is not taking data; wait until it is open.")
            self._typed = re.sub(rb"(\s)\s+", rb"\1", typed)[-LONGEST_MESSAGE:]
            self._waiting.append(data)

    def take_waiting(self) -> bytes:
        with self._lock:
            waiting, self._waiting = self._waiting, []
        return b"".join(waiting)

    def note(self, data: bytes, *, sent: bool) -> None:
        if not data:
            return
        with self._lock:
            passages = self._passages
            last = passages.pop() if passages and passages[-1].sent == sent else Passage(sent, b"")
            passages.append(Passage(sent, last.data + data, last.offset))
            self._size += len(data)
            while (extra := self._size - KEPT_BYTES) > 0:
                first = passages.popleft()
                self._size -= min(extra, len(first.data))
                if extra < len(first.data):
                    passages.appendleft(
                        Passage(first.sent, first.data[extra:], first.offset + extra)
                    )
