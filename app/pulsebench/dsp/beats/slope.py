"""Beats timed where the two flanks of a peak intersect (Lee, Kim, Kim, Lee and Ahn)."""

from pulsebench.dsp.beats.base import Units
from pulsebench.dsp.beats.threshold import LIMIT, UNITS_HELP
from pulsebench.settings.parameters import Params, number, option


class SlopeParams(Params):
    table = "slope"
    title = "Slope intersection"
    min_height: float = number(
        0.15, -LIMIT, LIMIT, title="Lowest peak", step=0.01,
        help="A maximum below this level is not a candidate.",
    )  # fmt: skip
    max_height: float = number(
        1.5, -LIMIT, LIMIT, title="Highest peak", step=0.01,
        help="A maximum above this level is taken for an artefact.",
    )  # fmt: skip
    units: Units = option("relative", title="Units", help=UNITS_HELP)
