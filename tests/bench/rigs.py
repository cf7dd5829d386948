import numpy as np

from pulsebench.board.decoder import Decoder
from pulsebench.board.frames import Kind, encode_frame
from pulsebench.board.messages import encode_currents
from pulsebench.board.status import BoardStatus, LedStatus
from pulsebench.simulator.virtual_board import VirtualBoard


class InstantRig:
    """A virtual board behind the real wire protocol, on a clock that needs no waiting."""

    def __init__(self, scenario="rest", **options):
        self.board = VirtualBoard(scenario, **options)
        self.info = self.board.info
        self.time_s, self._end = 0.0, 0
        self._decoder = Decoder()
        self._send(Kind.DESCRIBE)
        self._send(Kind.START, b"\x04")

    @property
    def status(self):
        currents = self.board.sensors.currents_ma
        return BoardStatus(
            "streaming",
            leds=LedStatus("confirmed", currents, currents),
            measured_rate_hz=self._end / self.time_s if self.time_s else None,
        )

    def set_leds(self, currents_ma):
        self._send(Kind.SET_LEDS, encode_currents(np.broadcast_to(currents_ma, self.info.channels)))

    request_leds = set_leds

    def capture(self, seconds, progress):
        progress(0.5)
        self.time_s += seconds
        blocks = self._decoder.feed(self.board.advance(self.time_s))
        table = np.full((blocks[-1].end - self._end, len(self.info.column_names)), np.nan)
        for block in blocks:
            table[block.start - self._end : block.end - self._end] = block.table
        self._end = blocks[-1].end
        return table

    def _send(self, kind, arguments=b""):
        self._decoder.feed(self.board.receive(encode_frame(kind, b"\x01" + arguments)))


def quietly(_share):
    pass
