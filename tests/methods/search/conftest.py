import numpy as np
import pytest


@pytest.fixture(autouse=True)
def folder():
    """These tests touch no files. They ignore floating-point warnings, as every method does."""
    with np.errstate(all="ignore"):
        yield
