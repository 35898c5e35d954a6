"""Reliability with the user's own solver, by active learning of a kriging surrogate.

Start with `learning.py`. Each file imports only those above it in this list.

    solver.py       what a surrogate needs of a solver
    replay.py       finds kept runs again after a spreadsheet has rounded them
    covariance.py   the prior of a Gaussian process: trend, Matérn correlation and noise
    kriging.py      its likelihood, its fit, and its predicted mean and variance
    transforms.py   the scales on which inputs and outputs may be fitted
    regression.py   one output's kriging model, on the scales that suit it best
    surrogate.py    the surrogate that a case's formulas call, and the runs behind it
    designs.py      where the first runs, and the far runs of a test, are placed
    experiment.py   the new runs of one estimate, and their budget
    pf_error.py     the error that the surrogate leaves in Pf
    selection.py    the choice of the next runs
    validation.py   the test on runs that the surrogate has not seen
    learning.py     active learning: the loop over those steps
    learnt.py       what must be learnt for a question, and how its error joins the answer's
    costly.py       more learning, where failure is rare but costly
"""
