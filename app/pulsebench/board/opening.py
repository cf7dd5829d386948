"""Builds the board that a connection describes."""

from pulsebench.board.board import Board
from pulsebench.links.serial_link import DEFAULT_BAUD, SerialLink
from pulsebench.settings.connection import Connection


def make_board(connection: Connection) -> Board:
    """Quick: the link is opened by the board's first `read`."""
    return Board(SerialLink(connection.address, connection.baud or DEFAULT_BAUD))
