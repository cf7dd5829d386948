import os
from pathlib import Path

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

pytest_plugins = ["tests.links.fixtures"]

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture(autouse=True)
def home(tmp_path_factory, monkeypatch):
    """An empty settings folder, so that no test sees or changes the user's own."""
    folder = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("PULSEBENCH_HOME", str(folder))
    return folder


@pytest.fixture(scope="session")
def shared():
    """The folder of real recordings, which is not part of the project."""
    if not SHARED.is_dir():
        pytest.skip("the real recordings are not in ../shared")
    return SHARED
