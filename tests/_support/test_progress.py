import _thread
import io
import signal
import subprocess
import sys
import threading

import pytest

import bidstock as bs
from bidstock._support import progress

INTERRUPTED = """
import signal
import bidstock as bs
model = bs.datasets.paper_model()
policy = bs.solve(model).policy
def work():
    bs.simulate(model, policy, 0.01, 1, inventory=0)
    bs.backtest(model, policy, [0.3, 0.4], 12, runs=1)
work()
signal.signal(signal.SIGALRM, signal.default_int_handler)
for n in range(600):
    try:
        signal.setitimer(signal.ITIMER_REAL, 1e-4 + n * 5e-6)
        for _ in range(50):
            work()
    except KeyboardInterrupt:
        pass
"""


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "setting", "delay", "shown"),
    [
        (Terminal, "", 0, True),
        (Terminal, "", 1e9, False),
        (Terminal, "0", 0, False),
        (io.StringIO, "", 0, False),
        (io.StringIO, "1", 0, True),
    ],
)
@pytest.mark.parametrize("partial", [None, 0])
def test_a_bar_needs_long_work_and_a_reader(partial, stream, setting, delay, shown, monkeypatch):
    monkeypatch.setattr(progress, "DELAY", delay)
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.setenv("BIDSTOCK_PROGRESS", setting)
    bs.solve(bs.datasets.paper_model(), method="rvi", max_inventory=200, partial_sweeps=partial)
    assert bool(sys.stderr.getvalue()) == shown


def test_long_work_needs_no_stderr(monkeypatch):
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setenv("BIDSTOCK_PROGRESS", "1")
    closed = io.StringIO()
    closed.close()
    for stream in (None, closed):
        monkeypatch.setattr(sys, "stderr", stream)
        assert bs.solve(bs.datasets.paper_model(), method="rvi").gain == pytest.approx(1.774746)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a timer signal")
def test_interrupts_never_crash_random_runs():
    assert subprocess.run([sys.executable, "-c", INTERRUPTED], check=False).returncode == 0


@pytest.fixture
def ctrl_c():
    """Let Ctrl-C raise, which it does not in a job that a shell has put in the background."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_leaves_a_call_that_is_still_running(ctrl_c):
    release = threading.Event()

    def stuck():
        _thread.interrupt_main()
        release.wait(60)

    with pytest.raises(KeyboardInterrupt):
        progress.interruptible(1e99, stuck)
    release.set()


def test_a_long_call_returns_its_result_or_its_error():
    assert progress.interruptible(1e99, divmod, 7, 2) == (3, 1)
    with pytest.raises(ZeroDivisionError):
        progress.interruptible(1e99, divmod, 7, 0)
