"""Places a board's samples on the stream's time axis."""

from dataclasses import replace

from pulsebench.samples import Block

_REPEAT_S = 2.0  # a counter up to this far behind is a repeated frame; further, a restart
_SLACK_S = 2.0  # how far buffering may put the counter ahead of the host's clock


class Timeline:
    """Turns counters, which wrap, repeat and restart, into indices that only grow."""

    def __init__(self, rate_hz: float, wrap: int) -> None:
        self._rate_hz, self._wrap = rate_hz, wrap
        self._expected: int | None = None
        self._last_s = 0.0
        self._interrupted = False
        self.end = 0
        self.lost = 0

    def interrupt(self) -> None:
        """The link or the board started afresh, so what comes next is no repeat."""
        self._interrupted = True

    def place(self, block: Block, now_s: float) -> Block | None:
        """The block at its stream index, less any samples that were seen before."""
        missing = 0
        if self._expected is not None:
            half = self._wrap // 2
            missing = (block.start - self._expected + half) % self._wrap - half
            elapsed = (now_s - self._last_s) * self._rate_hz
            if -_REPEAT_S * self._rate_hz <= missing < 0 and not self._interrupted:
                block, missing = block.cut(block.start - missing, block.end), 0
                if not len(block):
                    return None
            elif not 0 <= missing <= 1.1 * elapsed + _SLACK_S * self._rate_hz:
                missing = max(1, round(elapsed) - len(block))  # only the clock can tell
        self._expected, self._last_s, self._interrupted = block.end % self._wrap, now_s, False
        self.lost += missing
        placed = replace(block, start=self.end + missing)
        self.end = placed.end
        return placed
