"""A solver that is a function in this process, so that a test of its surrogate takes milliseconds."""

from types import SimpleNamespace

import numpy as np
import pytest

from reliab_cli.methods.surrogate.replay import Replay
from reliab_cli.methods.surrogate.surrogate import Surrogate
from reliab_cli.probability.distributions import Normal
from reliab_cli.probability.joint import Joint
from reliab_cli.probability.problem import Problem


class FunctionSolver:
    def __init__(self, function, outputs):
        self.function = function
        self.spec = SimpleNamespace(outputs=outputs, together=4)

    def __call__(self, points):
        return [tuple(np.atleast_1d(self.function(*point)).tolist()) for point in points]


@pytest.fixture
def surrogate_of():
    """`inputs` and `outputs` give the size of each one's unit."""

    def make(function, inputs, outputs=None, earlier=None, replay=None):
        solver = FunctionSolver(function, outputs or {"g": 1.0})
        return Surrogate(solver, inputs, earlier or {}, replay or Replay({}))

    return make


@pytest.fixture
def hidden(surrogate_of):
    """A surrogate of a margin in the standard normal variables x and y, and the problem that calls it."""

    def make(margin, more_inputs=None, **options):
        surrogate = surrogate_of(margin, {"x": 1.0, "y": 1.0}, **options)
        joint = Joint({"x": Normal(0.0, 1.0), "y": Normal(0.0, 1.0), **(more_inputs or {})}, {})
        surrogate.laws = joint.variables
        return surrogate, Problem(joint, lambda values: surrogate(values)["g"], str)

    return make


@pytest.fixture(autouse=True)
def quiet_overflow():
    """As the engine runs every method."""
    with np.errstate(all="ignore"):
        yield
