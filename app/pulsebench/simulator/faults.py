"""Hardware faults that the virtual board can be given."""

from dataclasses import dataclass

from pulsebench.errors import UserError

FAULTS = {
    "dead-channel": "the photodiode is disconnected: noise only",
    "stuck-channel": "the ADC input always reads the same",
    "clipped-channel": "the amplifier's gain is far too high",
    "noisy-channel": "noise even in the dark",
    "stuck-bit": "bit 3 of the ADC result is always 1",
    "shorted-neighbours": "the sensor is bridged to the next one",
    "mains": "60 Hz pickup",
    "gain-mismatch": "a third of the others' gain",
    "stuck-led": "the LED ignores its setting",
    "slow-clock": "the whole board samples 3 % slower than it says",
    "lossy-link": "one frame in 30 is lost",
    "acc-scale": "the accelerometer reads 25 % low",
}
DEFAULT_SENSOR = 4


@dataclass(frozen=True)
class Fault:
    name: str
    sensor: int = DEFAULT_SENSOR  # counted from 1

    @classmethod
    def parse(cls, text: str, channels: int) -> "Fault":
        """From NAME or NAME:SENSOR."""
        name, _, sensor = text.partition(":")
        if name not in FAULTS:
            raise UserError(f"There is no fault called {name!r}; choose from {', '.join(FAULTS)}.")
        if not sensor:
            return cls(name, min(DEFAULT_SENSOR, channels))
        if not sensor.isdecimal() or not 1 <= int(sensor) <= channels:
            raise UserError(f"The board has no sensor {sensor!r}; choose from 1 to {channels}.")
        return cls(name, int(sensor))
