import math
import os
import signal
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import assert_holds, normals, refusal, result, started, wait_until
from scipy import stats

READ = "import csv, os, subprocess, sys, time\nrows = list(csv.DictReader(sys.stdin))\n"
SUM = """
print("y")
for row in rows:
    with open("seen.txt", "a") as seen:
        seen.write(f"{row}\\n")
    print(sum(map(float, row.values())))
"""
HANG = """
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
with open("pids.txt", "a") as pids:
    pids.write(f"{os.getpid()} {child.pid} ")
time.sleep(300)
"""


def solver_case(script, timeout=60):
    Path("solve.py").write_text(READ + script)
    solver = f"solver: {{command: ['{sys.executable}', -S, solve.py], outputs: [y], timeout: {timeout}}}"
    return normals(f"{4.265 * math.sqrt(5)} - y", 5, solver)


def test_a_solver_never_runs_without_the_flag():
    assert "--allow-exec" in refusal("run case.yaml", solver_case(SUM))
    refusal("run case.yaml", solver_case(SUM) + "\nanalysis: {allow_exec: true}")
    assert not Path("seen.txt").exists()


def test_five_variables_at_1e_5_take_under_100_runs_and_only_the_check_repeats_any():
    found = result("run case.yaml --allow-exec --jobs 2", solver_case(SUM))
    seen = Path("seen.txt").read_text().splitlines()
    assert len(seen) - 2 == len(set(seen)) == found["evaluations"] == found["solver_runs"] < 100
    assert_holds(found, stats.norm.sf(4.265))
    assert "cannot rule out" in found["warnings"][-1]


def test_named_sampling_runs_the_solver_itself():
    """A budget that leaves no run for a check is spent one call at a time."""
    line = "run case.yaml --allow-exec --method mc --samples 150 --max-evaluations 150 --jobs 2"
    found = result(line, solver_case(SUM))
    assert len(Path("seen.txt").read_text().splitlines()) == found["evaluations"] == 150


def test_a_study_that_took_its_whole_budget_can_be_checked_and_replayed():
    line = "run case.yaml --allow-exec --method mc --samples 20 --max-evaluations 20 --runs runs.csv"
    first = result(line, solver_case(SUM))
    assert result(line) == first | {"solver_runs": 0}
    assert 20 < len(Path("seen.txt").read_text().splitlines()) <= 28


def test_a_small_budget_is_kept():
    found = result("run case.yaml --allow-exec --max-evaluations 30 --jobs 1", solver_case(SUM), status=3)
    assert len(Path("seen.txt").read_text().splitlines()) == found["evaluations"] <= 30


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("sys.exit('singular matrix')", "singular matrix"),
        ("print('y'); print(1)", "printed 1 rows"),
        ("print('y'); [print('nan') for _ in rows]", "printed 'nan'"),
        ("print('y'); [print('****') for _ in rows]", "printed '****'"),
        ("print('y'); [print('1,5') for _ in rows]", "printed '1,5'"),
        ("print('hello')", "header"),
    ],
)
def test_a_broken_solver_gives_the_point_and_its_output_and_no_pf(script, message):
    found = result("run case.yaml --allow-exec", solver_case(script), status=3)
    assert found["pf"] is None and message in found["warnings"][-1] and "x1 = " in found["warnings"][-1]


def all_ended():
    def running(pid):
        try:
            return psutil.Process(int(pid)).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    assert running(os.getpid())
    return not any(map(running, Path("pids.txt").read_text().split()))


def test_a_solver_that_hangs_is_ended_with_its_children():
    found = result("run case.yaml --allow-exec", solver_case(HANG, timeout=2), status=3)
    assert "timed out" in found["warnings"][-1]
    wait_until(all_ended, 10)


def test_ctrl_c_ends_the_solver():
    Path("case.yaml").write_text(solver_case(HANG))
    with started("run case.yaml --allow-exec --jobs 1") as run:
        wait_until(lambda: Path("pids.txt").exists() and Path("pids.txt").read_text())
        run.send_signal(signal.SIGINT)
    assert run.returncode == 130
    wait_until(all_ended, 10)


def test_the_frame_example_agrees_with_the_slope_deflection_formula():
    found = result("run cases/frame.yaml --allow-exec --target-cov 0.05 --jobs 1")
    z = np.random.default_rng(0).standard_normal((3, 200_000))
    modulus, column, beam = 205e6 * np.exp(0.04 * z[0] - 0.0008), *([[8.1e-5], [1.2e-4]] * (1 + 0.04 * z[1:]))
    ratio = (beam / 6) / (column / 4)
    stiffness = 24 * modulus * column / 4**3 * (6 * ratio + 1) / (6 * ratio + 4)
    scale = 7.5 * math.sqrt(6) / math.pi
    truth = stats.gumbel_r.sf(0.02 * stiffness, 25 - np.euler_gamma * scale, scale).mean()
    # The formula leaves out axial shortening, which adds 2 % to the sway and a quarter to Pf.
    assert truth < found["pf"] < 1.6 * truth and found["evaluations"] <= 150
