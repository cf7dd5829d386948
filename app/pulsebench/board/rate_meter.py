"""Measures a stream's true sample rate against the host's clock."""

from bisect import bisect_left

_SURE_S = 5.0
_ROUGH_S = 0.3
_RUN_S = 60.0  # then it starts afresh, to follow a clock that drifts
_RENEW_S = 15.0  # how long a later run must be to replace an earlier one's figure
_MOST_CORNERS = 1000


class RateMeter:
    """Samples can arrive late but never early, so only the promptest arrivals are used.

    They are the lower convex hull of arrival time against sample count. Its edge at the middle of
    the run is the line that lies closest under all arrivals, however they clump.
    """

    def __init__(self) -> None:
        self._hull: list[tuple[int, float]] = []
        self._needed_s = _SURE_S
        self.rate_hz: float | None = None
        self.rough_hz: float | None = None  # there much sooner

    def restart(self) -> None:
        """The count has a break in it. The last figure stands until there is a new one."""
        self._hull, self._needed_s = [], _SURE_S

    def add(self, count: int, now_s: float) -> None:
        """`count` sample periods had passed by `now_s`."""
        hull = self._hull
        if hull and count <= hull[-1][0]:
            return
        while len(hull) > 1:
            (n0, t0), (n1, t1) = hull[-2:]
            if (t1 - t0) * (count - n0) < (now_s - t0) * (n1 - n0):
                break
            hull.pop()
        hull.append((count, now_s))
        span_s = now_s - hull[0][1]
        if span_s < _ROUGH_S:
            return
        edge = bisect_left(hull, ((hull[0][0] + count) / 2,))
        (n0, t0), (n1, t1) = hull[edge - 1 : edge + 1]
        if t1 > t0:
            self.rough_hz = (n1 - n0) / (t1 - t0)
            if span_s >= self._needed_s:
                self.rate_hz = self.rough_hz
        if span_s > _RUN_S or len(hull) > _MOST_CORNERS:
            self._hull, self._needed_s = [], _RENEW_S
