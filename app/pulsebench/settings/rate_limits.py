"""Limits that colour the readouts."""

from pulsebench.settings.parameters import Params, number, option

_HELP = "The readout changes colour past this."


class RateLimits(Params):
    table = "limits"
    title = "Limits"

    enabled: bool = option(
        False, title="Colour by limits", help="Mark rates that are out of range."
    )
    hr_low: int = number(50, 20, 250, title="HR low", unit="bpm", step=5, help=_HELP)
    hr_high: int = number(120, 20, 250, title="HR high", unit="bpm", step=5, help=_HELP)
    rr_low: int = number(8, 2, 70, title="RR low", unit="/min", step=1, help=_HELP)
    rr_high: int = number(25, 2, 70, title="RR high", unit="/min", step=1, help=_HELP)
