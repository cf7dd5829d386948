"""Stand-ins for the computer's own ports and Bluetooth, which no test may touch."""

import shutil
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import pytest
from serial.tools import list_ports
from serial.tools.list_ports_common import ListPortInfo

from pulsebench.board.opening import make_board
from pulsebench.settings.connection import Connection
from pulsebench.simulator import server
from pulsebench.simulator.virtual_board import VirtualBoard
from tests.board.helpers import Watch

BUS_CONFIG = """<busconfig><listen>unix:path={}</listen><auth>EXTERNAL</auth>
<policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
</policy></busconfig>"""


def warm_board(**options):
    board = VirtualBoard("rest", **options)
    board.warm_up()
    return board


class Socket:
    """A pty under a name of its own, as a USB socket with a board in it."""

    def __init__(self, path, listed):
        self.path, self.name, self._listed = path, str(path), listed
        self._thread = self._entry = None

    def plug(self, firmware, serial_number=None, speed=1):
        """With a serial number, which may be empty, it is listed as a USB port."""
        self.outlet, self._stop = server.PtyOutlet(), threading.Event()
        arguments = [firmware, self.outlet, self._stop, speed]
        self._thread = threading.Thread(target=server.serve, args=arguments)
        self._thread.start()
        self.path.symlink_to(self.outlet.port)
        if serial_number is not None:
            entry = self._entry = ListPortInfo(self.name, skip_link_detection=True)
            entry.vid, entry.pid, entry.serial_number = 0x1CBE, 0x00FD, serial_number
            entry.description, entry.location = "<b>Wrist</b> board", f"1-{self.path.name}:1.0"
            self._listed.append(entry)
        return self

    def unplug(self):
        if self._entry in self._listed:
            self._listed.remove(self._entry)
        if self._thread:
            self.path.unlink()
            self._stop.set()
            self._thread.join()
            self.outlet.close()
            self._thread = None


@pytest.fixture(autouse=True)
def listed_ports(monkeypatch, tmp_path):
    """No ports and no bus, until a test adds them."""
    listed = []
    monkeypatch.setattr(list_ports, "comports", lambda: list(listed))
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/none")
    return listed


@pytest.fixture
def sockets(tmp_path, listed_ports):
    if sys.platform == "win32":
        pytest.skip("Windows has no ptys")
    made = [Socket(tmp_path / f"tty{number}", listed_ports) for number in range(3)]
    yield made
    for socket in made:
        socket.unplug()


@pytest.fixture
def bus(monkeypatch, listed_ports):
    """The address of a private D-Bus, which bleak takes for the system's."""
    if sys.platform != "linux" or not shutil.which("dbus-daemon"):
        pytest.skip("this needs Linux and dbus-daemon")
    with tempfile.TemporaryDirectory() as folder:  # a socket's path must be short
        config = Path(folder, "bus.conf")
        config.write_text(BUS_CONFIG.format(Path(folder, "bus")))
        command = ["dbus-daemon", f"--config-file={config}", "--nofork", "--print-address"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as daemon:
            address = daemon.stdout.readline().strip()
            monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
            yield address
            daemon.terminate()


@pytest.fixture
def bluez(bus):
    """Starts a fake BlueZ on that bus."""
    from tests.links.fake_bluez import FakeBluez

    started = []

    def start(firmware=None, **options):
        started.append(FakeBluez(bus, firmware or warm_board(), **options))
        return started[-1]

    yield start
    for fake in started:
        fake.stop()


@pytest.fixture
def connect():
    """Gives a watch on a real board object, which is closed afterwards."""
    boards = []

    def make(address, **settings):
        boards.append(make_board(Connection(address=address, **settings)))
        return Watch(boards[-1])

    yield make
    for board in boards:
        board.close()
