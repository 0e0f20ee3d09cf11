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
import signal, time, warnings
from dataclasses import replace
import bidstock as bs
warnings.simplefilter("ignore")
model = bs.datasets.paper_model()
fine = replace(model, chain=bs.MeanReversion(0.4, 0.3, 0.4).chain(100, width=2))
wide = replace(fine, capacity=30, order_cost=0.1, resale=0.5, lag=0.2, discount_rate=0.1)
firm = bs.datasets.paper_model(beta=1, h=0.2)
policies = {each: bs.solve(each).policy for each in (model, fine, wide, firm)}

def plain_rvi():
    try:
        bs.solve(fine, method="rvi", partial_sweeps=0, max_sweeps=300)
    except bs.ConvergenceError:
        pass

calls = [
    plain_rvi,
    lambda: bs.solve(model, method="rvi"),
    lambda: bs.solve(wide, "SB"),
    lambda: bs.evaluate(fine, policies[fine]),
    lambda: bs.evaluate(wide, policies[wide]),
    lambda: bs.compare(fine),
    lambda: bs.simulate(model, policies[model], 0.01, 1, inventory=0),
    lambda: bs.simulate(wide, policies[wide], 1, 20, backlog=True),
    lambda: bs.backtest(model, policies[model], [0.3, 0.4], 12, runs=1),
    lambda: bs.equilibrium([firm, firm]),
    lambda: bs.compete([firm, firm], [policies[firm]] * 2),
    lambda: bs.advise(wide, 0.3),
]
signal.signal(signal.SIGALRM, signal.default_int_handler)
for call in calls:
    call()
    for n in range(60):
        try:
            signal.setitimer(signal.ITIMER_REAL, 1e-4 + n * 1.7e-4)
            deadline = time.monotonic() + 0.1  # Python drops an interrupt that meets a finalizer
            while time.monotonic() < deadline:
                call()
            signal.setitimer(signal.ITIMER_REAL, 0)
        except KeyboardInterrupt:
            pass
print(round(bs.solve(model).gain, 6))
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
def test_sixty_interrupts_of_each_long_call_crash_nothing():
    assert subprocess.check_output([sys.executable, "-c", INTERRUPTED]).strip() == b"1.774746"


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
