"""Installs Pulsebench into .venv, then runs it or its tests. It needs only Python and pip.

python packaging/bootstrap.py --demo     any arguments of the pulsebench command
python packaging/bootstrap.py test       the tests; further arguments go to pytest
python packaging/bootstrap.py install    install everything, linters too, and run nothing
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
EXTRAS = {"test": ["test"], "install": ["test", "lint"]}


def create_environment() -> None:
    print(f"Making {VENV}", flush=True)
    # Debian's Python comes without ensurepip, so the pip that is running this may have to serve.
    venv.create(VENV, symlinks=os.name != "nt")
    subprocess.run([PYTHON, "-m", "ensurepip"], capture_output=True, check=False)


def install(extras: list[str]) -> None:
    """Does nothing if it was done before, for this folder and this list of dependencies."""
    stamp = VENV / "installed.txt"
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    done = stamp.read_text().split() if stamp.exists() and PYTHON.exists() else []
    if state in done and set(extras) <= set(done):
        return
    if not PYTHON.exists():
        create_environment()
    own_pip = subprocess.run([PYTHON, "-m", "pip", "-V"], capture_output=True, check=False)
    pip: list[str | Path] = [PYTHON, "-m", "pip"]
    if own_pip.returncode:
        pip = [sys.executable, "-m", "pip", "--python", PYTHON]
    print("Installing Pulsebench and what it needs; this takes a minute or two.", flush=True)
    target = f".[{','.join(extras)}]" if extras else "."
    if subprocess.run([*pip, "install", "--quiet", "-e", target], cwd=ROOT, check=False).returncode:
        sys.exit("The install failed, as pip says above; check the network, then run this again.")
    stamp.write_text(" ".join([state, *extras]))


def main(words: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this is what tells the user)
        sys.exit(f"Pulsebench needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    job = words[0] if words else ""
    install(EXTRAS.get(job, []))
    if job == "install":
        return 0
    if job == "test":  # many tests wait on a board's clock, so four workers pay even on two cores
        command, folder = ["pytest", "-n", "4", "--dist", "worksteal", *words[1:]], ROOT
    else:
        command, folder = ["pulsebench", *words], Path.cwd()
    with subprocess.Popen([PYTHON, "-m", *command], cwd=folder) as child:
        while True:
            try:
                return child.wait()
            except KeyboardInterrupt:  # the child has it too, and may need a moment to tidy up
                continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
