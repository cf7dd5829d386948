"""Counts the bytes that arrive, and notices when they are too few for the stream."""

from collections import deque

_SECONDS = 3
_STARVED_SHARE = 0.9


class Traffic:
    def __init__(self) -> None:
        self._total = 0
        self._marks: deque[tuple[float, int, int]] = deque(maxlen=_SECONDS + 1)  # time, bytes, lost
        self.bytes_per_s = 0.0

    def restart(self) -> None:
        """What came before says nothing about the stream that now begins."""
        self._marks.clear()

    def add(self, count: int, lost_samples: int, now_s: float) -> None:
        self._total += count
        marks = self._marks
        if not marks or now_s - marks[-1][0] >= 1:
            if marks:
                self.bytes_per_s = (self._total - marks[0][1]) / (now_s - marks[0][0])
            marks.append((now_s, self._total, lost_samples))

    def starved(self, needed: float, capacity: float) -> bool:
        """USB ports ignore their baud rate, so a low capacity alone proves nothing."""
        marks = self._marks
        if len(marks) <= _SECONDS or self.bytes_per_s >= _STARVED_SHARE * needed:
            return False
        return needed > capacity or all(marks[i][2] < marks[i + 1][2] for i in range(_SECONDS))
