"""A real Dask scheduler and two workers, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from distributed import Client
from helpers import normals, program, reliab, started, wait_until

DASK = str(Path(sys.executable).with_name("dask"))
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster():
    def start(*words):
        line = [DASK, *words, *LOOPBACK]
        processes.append(subprocess.Popen(line, stderr=subprocess.DEVNULL, start_new_session=True))

    processes, file = [], Path("scheduler.json")
    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(file))
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        with Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes, start
    finally:
        for process in processes:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@pytest.mark.longest
def test_a_cluster_gives_the_local_bytes_even_when_a_worker_is_killed(cluster):
    address, (_, *workers), _ = cluster
    Path("f.py").write_text("def f(x1, x2):\n    return x1 + x2\n")
    Path("case.yaml").write_text(normals("5 - y", more="solver: {python: 'f.py:f', outputs: [y]}"))
    for line in (
        "stopping --method mc --samples 1.5e7 --format json",
        "run cases/slope.yaml cases/dam.yaml cases/column.yaml --target-cov 0.05 --format json",
        "run case.yaml --allow-exec --target-cov 0.1 --format json",
    ):
        assert reliab(f"{line} --cluster {address}").stdout == reliab(line).stdout

    line = "sweep cases/tainter.yaml --vary B=0:1:30 --vary D=0:0.1:20 --format csv"
    with started(f"{line} --cluster {address}") as sweep:
        first = b"".join(sweep.stdout.readline() for _ in range(100))
        assert sweep.poll() is None
        workers[0].kill()
        rest = sweep.stdout.read()
    assert (sweep.returncode, first + rest) == (0, reliab(line).stdout_bytes)


def test_a_local_cluster_starts_itself():
    assert program("sweep --cluster local --jobs 2").stdout == reliab("sweep").stdout_bytes != b""


def test_an_unreachable_scheduler_is_a_clear_error():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        ran = program(f"sweep --cluster tcp://127.0.0.1:{reserved.getsockname()[1]}")
    assert (ran.returncode, ran.stdout) == (2, b"")
    assert ran.stderr.startswith(b"--cluster: no Dask scheduler answers") and ran.stderr.count(b"\n") == 1


LONG = "sweep cases/tainter.yaml --vary B=0:1:300 --vary D=0:0.1:300 --events 2 --format csv --cluster"


@pytest.mark.longest
def test_a_late_worker_of_another_version_is_refused_and_a_lost_scheduler_is_no_traceback(cluster):
    address, processes, start = cluster
    Path("other.py").write_text("import reliab_cli\nreliab_cli.__version__ = 'other'")
    with started(f"{LONG} {address}") as sweep:
        sweep.stdout.readline()
        start("worker", address, "--nthreads", "1", "--no-nanny", "--preload", "other.py")
        assert b"every worker needs" in sweep.communicate(timeout=90)[1] and sweep.returncode == 2
    processes[-1].kill()
    with Client(address) as client:
        wait_until(lambda: len(client.nthreads()) == 2)
    with started(f"{LONG} {address}") as sweep:
        sweep.stdout.readline()
        processes[0].kill()
        said = sweep.communicate(timeout=90)[1]
    assert sweep.returncode == 2 and b"cluster was lost" in said and b"Traceback" not in said


def test_ctrl_c_under_a_local_cluster_ends_the_solvers():
    Path("f.py").write_text(
        "import os, time\ndef f(x1):\n    open(f'{os.getpid()}.pid', 'w')\n    time.sleep(600)\n"
    )
    Path("case.yaml").write_text(normals("y", 1, "solver: {python: 'f.py:f', outputs: [y]}"))
    with started("run case.yaml --allow-exec --cluster local --jobs 2", start_new_session=True) as run:
        wait_until(lambda: any(Path().glob("*.pid")))
        os.killpg(run.pid, signal.SIGINT)
        assert run.wait(60) == 130
    wait_until(lambda: not any(psutil.pid_exists(int(file.stem)) for file in Path().glob("*.pid")), 10)
