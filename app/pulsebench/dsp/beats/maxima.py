"""Every maximum as a beat: the baseline that the other finders are compared with."""

from pulsebench.dsp.beats.base import BeatFinder, Extreme


class PlainMaxima(BeatFinder):
    key = "maxima"
    title = "Plain maxima"
    help = "Takes every maximum for a beat, dicrotic waves and noise too."

    def turn(self, extreme: Extreme) -> None:
        if extreme.kind == "peak":
            self.accept(extreme)
