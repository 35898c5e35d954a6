import os
import shutil

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # As the command sets it, before NumPy loads.

import pytest
from helpers import CASES
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test runs in a folder of its own, with a copy of the cases."""
    shutil.copytree(CASES, tmp_path / "cases")
    monkeypatch.chdir(tmp_path)
    return tmp_path
