"""Asks which board to connect to."""

from PyQt6.QtWidgets import QDialog, QDialogButtonBox, QLineEdit, QWidget

from pulsebench.gui.session import Session
from pulsebench.gui.widgets import Label, column
from pulsebench.settings.connection import Connection


class ConnectDialog(QDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self.setWindowTitle("Connect a board")
        self.address = QLineEdit(session.preferences.connection.address)
        kinds = QDialogButtonBox.StandardButton
        buttons = QDialogButtonBox(kinds.Ok | kinds.Cancel)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        page = column(Label("Serial port or pyserial URL"), self.address, buttons)
        page.setContentsMargins(12, 12, 12, 12)
        self.setLayout(page)

    @property
    def connection(self) -> Connection:
        return Connection(address=self.address.text().strip())
