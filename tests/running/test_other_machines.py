"""Windows and other people's set-ups, by stand-ins."""

import errno
import io
import os
import subprocess
import sys
from concurrent import futures
from pathlib import Path

import pytest
from helpers import normals, program, reliab, result

from reliab_cli.commands.app import is_closed_pipe
from reliab_cli.inputs.case.draft import from_text
from reliab_cli.output.formats import terminal
from reliab_cli.output.report import Report
from reliab_cli.running import pool


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"C:\fem\solve.exe -i decks\new.inp", (r"C:\fem\solve.exe", "-i", r"decks\new.inp")),
        (r'"C:\Program Files\s.exe" \\host\share', (r"C:\Program Files\s.exe", r"\\host\share")),
        (r"my\ solver 'a b'", ("my solver", "a b")),
    ],
)
def test_a_command_keeps_the_backslashes_of_a_path(text, words):
    case = normals("y", 1, f"solver:\n  outputs: [y]\n  command: |\n    {text}")
    assert from_text(case, "case").check().solver.command == words


def test_a_program_beside_the_case_is_found():
    Path("job").mkdir()
    script = (
        f"#!{sys.executable}\nimport sys\nprint('y')\nfor x in sys.stdin.read().split()[1:]: "
        "print(3 - float(x))"
    )
    Path("job/solve").write_text(script)
    Path("job/solve").chmod(0o755)
    Path("job/case.yaml").write_text(normals("y", 1, "solver: {command: solve, outputs: [y]}"))
    assert result("run job/case.yaml --allow-exec --method form")["beta"] == pytest.approx(3, abs=0.01)


def test_windows_gets_no_more_processes_than_it_can_wait_on(monkeypatch):
    asked = []
    monkeypatch.setattr(
        futures, "ProcessPoolExecutor", lambda n, *_: asked.append(n) or futures.ThreadPoolExecutor()
    )
    monkeypatch.setattr(pool, "sys", type("Windows", (), {"platform": "win32"}))
    assert list(pool.Pool(128).map(abs, [-1, -2], processes=True)) == [1, 2] and asked == [61]


def test_a_worker_ends_with_its_parent_though_getppid_never_changes():
    Path("parent.py").write_text(
        "import os, sys, time\nfrom reliab_cli.running.pool import Pool\n"
        "first = os.getpid()\nos.getppid = lambda: first\n"
        "def work(n):\n    time.sleep(n * 600)\n"
        "for _ in Pool(2).map(work, [0, 1, 1], processes=True):\n    os._exit(0)\n"
    )
    # The workers hold the pipe open, so this returns only once they have gone.
    assert subprocess.run([sys.executable, "parent.py"], stdout=subprocess.PIPE, timeout=60).returncode == 0


def test_windows_calls_a_closed_pipe_an_invalid_argument(monkeypatch):
    error = OSError(errno.EINVAL, "Invalid argument")
    assert not is_closed_pipe(error)
    monkeypatch.setattr(sys, "platform", "win32")
    assert is_closed_pipe(error) and not is_closed_pipe(OSError(errno.EINVAL, "Invalid argument", "a?.csv"))


@pytest.mark.parametrize("old", [False, True])
def test_an_old_console_gets_no_escape_codes(old, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(terminal, "detect_legacy_windows", lambda: old)
    console = type("Console", (io.BytesIO,), {"isatty": lambda _: True})()
    terminal.write(Report("Title", None, [], [], list, list), console)
    assert (b"\x1b" in console.getvalue()) != old


@pytest.mark.parametrize(
    "settings", [b"text.usetex: True\nbackend: nonsense", "font.size: 9".encode("utf-16")]
)
def test_a_users_matplotlibrc_changes_nothing(settings):
    Path("matplotlibrc").write_bytes(settings)
    ran = program("stopping --plot a.png --output a.html", env=os.environ | {"MPLBACKEND": "nonsense"})
    assert (ran.returncode, ran.stderr) == (0, b"") and Path("a.png").stat().st_size > 10_000


def test_letters_that_no_font_has_are_warned_of():
    assert "shows boxes" in reliab("stopping --set title=闸门𓀀 --plot a.png").stderr
