import numpy as np
import pytest


@pytest.fixture(autouse=True)
def quiet_arithmetic():
    """The methods run with NumPy's warnings off, and test for non-finite results themselves."""
    with np.errstate(all="ignore"):
        yield
