"""The one small interface over every transport."""

from typing import Protocol

from pulsebench.errors import UserError


class LinkError(UserError):
    """The link cannot be opened, or has gone."""


class Link(Protocol):
    """Bytes in and out, for one thread. It can be opened again after it was closed."""

    @property
    def label(self) -> str:
        """How the user knows it, such as the port's name."""

    @property
    def bytes_per_s(self) -> float:
        """What it can carry."""

    def open(self) -> None:
        """Raises LinkError."""

    def read(self) -> bytes:
        """Whatever has come, after waiting at most READ_WAIT_S for it. Raises LinkError."""

    def write(self, data: bytes) -> None:
        """Raises LinkError."""

    def close(self) -> None:
        """Never raises."""


READ_WAIT_S = 0.05
