"""Heart rate by tracking the pulse's line in the spectrum, through movement."""

from pulsebench.dsp.heart.auto.canceller import LAGS, Canceller
from pulsebench.dsp.heart.auto.evidence import Judge
from pulsebench.dsp.heart.auto.phase import PhaseMeter
from pulsebench.dsp.heart.auto.tracker import Tracker
from pulsebench.dsp.heart.auto.window import LENGTH, Window, emphasised
from pulsebench.dsp.rate_method import RateMethod, Second
from pulsebench.dsp.results import Rate
from pulsebench.samples import StreamInfo
from pulsebench.settings.parameters import Params, number
from pulsebench.settings.tuning import Tuning

FIRST_S = 5  # a shorter window cannot tell a slow pulse from its harmonics


class AutoParams(Params):
    table = "auto"
    title = "Automatic heart rate"
    least_quality: float = number(
        0.3, 0, 1, title="Least quality", step=0.05,
        help="Show a dash below this quality. Raise it for fewer and surer numbers in movement.",
    )  # fmt: skip


class AutoHeartRate(RateMethod):
    key = "auto"
    title = "Automatic"
    help = "Follows the pulse through movement, using every channel and any accelerometer."
    uses = (AutoParams,)

    def __init__(self, info: StreamInfo, tuning: Tuning) -> None:
        super().__init__(info, tuning)
        self._least_quality = tuning.get(AutoParams).least_quality
        self._seconds = 0
        self._ppg = Window(info.channels, extra=1)
        self._acc = Window(3, extra=int(LAGS[-1]))
        self._canceller = Canceller(info.channels)
        self._judge = Judge()
        self._tracker = Tracker()
        self._phase = PhaseMeter()

    def update(self, second: Second) -> Rate:
        self._seconds += 1
        self._ppg.add(second.raw)
        ppg = cleaned = emphasised(self._ppg.samples)
        acc = None
        if second.acc is not None:
            self._acc.add(second.acc)
            cleaned = self._canceller.clean(ppg, self._acc.samples)
            acc = self._acc.samples[:, -LENGTH:]
        evidence = self._judge.weigh(ppg[second.usable], cleaned[second.usable], acc)
        if self._seconds < FIRST_S:
            return Rate(None, reason="starting")

        bpm, quality = self._tracker.update(evidence.likelihood)
        if quality < self._least_quality:
            return Rate(None, quality, "no clear pulse")
        return Rate(self._phase.refine(evidence.pulse, bpm), quality)
