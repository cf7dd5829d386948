"""Every stage and its methods. The first method of a stage is its default."""

from pulsebench.dsp.beats.threshold import ThresholdPeaks, ThresholdPeaksAndValleys
from pulsebench.dsp.breathing.intervals import BreathingFromIntervals
from pulsebench.dsp.combine.base import BandParams, ChannelParams
from pulsebench.dsp.combine.svd import TruncatedSvd
from pulsebench.dsp.heart.anf import NotchTracker
from pulsebench.dsp.motion.base import MotionBandParams, NoCancelling
from pulsebench.dsp.motion.nlms import Nlms, SignNlms
from pulsebench.settings.tuning import Stage, Tuning

COMBINERS = (TruncatedSvd,)
CANCELLERS = (
    Nlms,
    SignNlms,
    NoCancelling,
)
BEAT_FINDERS = (
    ThresholdPeaks,
    ThresholdPeaksAndValleys,
)
HEART_RATE_METHODS = (NotchTracker,)
BREATHING_METHODS = (BreathingFromIntervals,)

STAGES = (
    Stage("combine", "Combine channels", COMBINERS, (ChannelParams, BandParams)),
    Stage("motion", "Cancel motion", CANCELLERS, (MotionBandParams,)),
    Stage("beats", "Find beats", BEAT_FINDERS),
    Stage("heart_rate", "Heart rate", HEART_RATE_METHODS),
    Stage("breathing", "Respiration rate", BREATHING_METHODS),
)


def default_tuning() -> Tuning:
    return Tuning.default(STAGES)
