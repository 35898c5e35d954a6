"""A pool of processes ends, whenever its workers are stopped."""

import subprocess
import sys

import psutil
import pytest
from helpers import started

# The second task's worker stops when it has sent half of its result.
HALF_SENT = """
import os, signal, sys, time
from multiprocessing.connection import Connection
from reliab_cli.errors import NoAnswer
from reliab_cli.running.pool import Pool

def send_half(self, data):
    os.write(self.fileno(), data[: len(data) // 2])
    time.sleep(0.2)
    os.kill(*((os.getppid(), signal.SIGINT) if sys.argv[1] == "ctrl-c" else (os.getpid(), signal.SIGKILL)))
    time.sleep(100)

def task(i):
    if i == 1:
        Connection._send = send_half
    return bytes(1000)

try:
    list(Pool(2).map(task, range(9), processes=True))
except (KeyboardInterrupt, NoAnswer) as error:
    print(type(error).__name__)
"""


@pytest.mark.parametrize("how, raised", [("ctrl-c", "KeyboardInterrupt"), ("killed", "NoAnswer")])
def test_half_a_result_is_not_waited_for(how, raised):
    ended = subprocess.run([sys.executable, "-c", HALF_SENT, how], capture_output=True, text=True, timeout=20)
    assert (ended.stdout.strip(), ended.stderr, ended.returncode) == (raised, "", 0)


def test_a_killed_worker_gives_a_message_and_not_the_status_of_a_failed_design():
    with started("sweep --vary B=0:1:1000 --vary D=0:0.1:1000 --events 2 --format csv --jobs 2") as sweep:
        assert all(sweep.stdout.readline() for _ in range(4))  # The third row is the first from a worker.
        psutil.Process(sweep.pid).children()[-1].kill()
        said = sweep.communicate(timeout=60)[1].decode()
    assert sweep.returncode == 3 and "--jobs" in said and "Traceback" not in said
