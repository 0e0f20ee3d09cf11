"""Each test runs a small kernel in a fresh process, on a copy of the compiling code."""

import os
import shutil
import subprocess
import sys
import warnings

import pytest

from bidstock._support import jit, kernel_cache, progress

FIELDS = "import collections\nPair = collections.namedtuple('Pair', '{}')\nSCALE = {}\n"
KERNEL = """
from ._support.jit import kernel
from .fields import SCALE, Pair
@kernel
def first(pair):
    return SCALE * Pair(*pair).a
"""
NOWHERE_TO_WRITE = """
from numba.core import caching
def refuse(self):
    raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
"""
NO_PRIVATE_OPTIONS = """
import sys, numba.core.cpu
numba.njit(lambda: 0)()  # numba loads what it needs itself, before the names go
numba.core.cpu.CPUTargetOptions = object
sys.modules["numba.core.compiler_lock"] = None
"""


@pytest.fixture
def package(tmp_path):
    (tmp_path / "tiny/_support").mkdir(parents=True)
    (tmp_path / "tiny/__init__.py").touch()
    for module in jit, kernel_cache, progress:
        shutil.copy(module.__file__, tmp_path / "tiny/_support")
    (tmp_path / "tiny/outer.py").write_text(KERNEL)
    (tmp_path / "tiny/fields.py").write_text(FIELDS.format("a b", 1))
    return tmp_path / "tiny"


def run(package, preamble=""):
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    code = f"{preamble}\nfrom tiny.outer import first\nprint(first((3, 4)))"
    return int(subprocess.check_output([sys.executable, "-Bc", code], env=env, cwd=package.parent))


def cached(package):
    return {file: file.stat().st_mtime_ns for file in package.rglob("*.nb[ic]")}


def test_the_cache_serves_until_a_file_that_the_kernel_reaches_is_edited(package):
    assert run(package) == 3
    before = cached(package)
    (package / "plot.py").write_text("from .outer import first")
    assert run(package) == 3
    assert cached(package) == before != {}
    (package / "fields.py").write_text(FIELDS.format("b a", 10))
    assert run(package) == 40
    assert not before.keys() & cached(package).keys()


@pytest.mark.parametrize(
    "statement",
    [
        "from .deep.far import SCALE",
        "from tiny.deep import far\nSCALE = far.SCALE",
        "import tiny.deep.far as far\nSCALE = far.SCALE",
        "try:\n    from .deep import (\n        SCALE,\n    )\nfinally:\n    pass",
    ],
)
def test_an_edit_is_seen_through_any_chain_of_imports(package, statement, monkeypatch):
    monkeypatch.setattr(kernel_cache, "_PACKAGE", package)
    (package / "deep").mkdir()
    (package / "deep/__init__.py").write_text("from .far import SCALE")
    (package / "fields.py").write_text(statement)
    stamps = set()
    for scale in (1, 2):
        (package / "deep/far.py").write_text(f"SCALE = {scale}")
        kernel_cache._source.cache_clear()
        stamps.add(kernel_cache.source_stamp(package / "outer.py"))
    assert len(stamps) == 2


@pytest.mark.parametrize("ending", ["nbi", "nbc", "crc"])
def test_kernels_work_where_a_cache_file_cannot_be_read(package, ending):
    run(package)
    (file,) = package.rglob(f"*.{ending}")
    file.unlink()
    file.mkdir()  # which not even an administrator can read or unlink
    assert run(package) == 3


def test_only_a_watcher_is_told_of_compiling_and_only_when_it_happens(package, capfd):
    watching = "import os; os.environ['BIDSTOCK_PROGRESS'] = '1'"
    for count in (1, 0):
        run(package, watching)
        assert capfd.readouterr().err.count("compiling") == count
    (package / "fields.py").write_text(FIELDS.format("b a", 10))
    run(package)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_damaged_cache_is_rebuilt(package, ending):
    run(package)
    (file,) = package.rglob(f"*.{ending}")
    damaged = file.read_bytes()[:200] + bytes(file.stat().st_size - 200)
    file.write_bytes(damaged)
    assert run(package) == 3
    assert file.read_bytes() != damaged


def test_kernels_work_where_no_folder_is_writable(package):
    assert run(package, NOWHERE_TO_WRITE) == 3
    assert not cached(package)


def test_kernels_work_without_numbas_private_options(package):
    assert run(package, NO_PRIVATE_OPTIONS) == 3


@pytest.mark.skipif(sys.platform == "win32", reason="it sets a limit on the size of files")
@pytest.mark.parametrize("size", [0, 3000])
def test_kernels_work_where_the_cache_does_not_fit(package, size):
    full_disk = f"import numba, resource as r\nr.setrlimit(r.RLIMIT_FSIZE, ({size}, {size}))"
    assert run(package, full_disk) == 3
    assert not list(package.rglob("*.nbc"))
    assert run(package) == 3


EVERY_KERNEL = """
import warnings
from dataclasses import replace
from scipy import stats
import bidstock as bs
warnings.simplefilter("error")
plain = bs.Model(bs.datasets.oil(), 3, bs.MarkupWin(), bs.LinearHolding(6), 0.1, capacity=3)
rivals = bs.CompetitiveWin(stats.uniform(), 2, 200)
lagged = replace(plain, lag=0.3, cover=bs.Option(0.3), order_cost=1, resale=0.5, risk_tolerance=90)
figures = [bs.solve(plain, "SB").gain, bs.solve(replace(plain, win=rivals), method="rvi").gain]
for model in plain, lagged:
    policy = bs.solve(model).policy
    figures.append(bs.evaluate(model, policy).gain)
    figures.append(bs.simulate(model, policy, 1, 5, seed=0).gain)
    figures.append(bs.backtest(model, policy, [40, 60, 50], 4, runs=5, seed=0).mean_profit)
print(*figures)
"""


def test_the_library_runs_uncompiled_for_a_debugger(capsys):
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", EVERY_KERNEL], env=env)
    with warnings.catch_warnings():
        exec(EVERY_KERNEL, {})
    compiled = [float(figure) for figure in capsys.readouterr().out.split()]
    assert [float(figure) for figure in printed.split()] == pytest.approx(compiled, rel=1e-7)
