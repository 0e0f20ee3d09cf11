"""Each test runs a small kernel in a fresh process, on a copy of the compiling code."""

import os
import shutil
import subprocess
import sys
import warnings

import pytest
from test_package import SOURCE, imports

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
    for folder in ("plot", "files", "estimation"):
        (package / folder).mkdir()
        (package / folder / "lines.py").write_text("from ..outer import first")
    assert run(package) == 3
    assert cached(package) == before != {}
    (package / "fields.py").write_text(FIELDS.format("b a", 10))
    assert run(package) == 40
    assert not before.keys() & cached(package).keys()


def test_an_edit_is_seen_however_it_is_imported(package):
    (package / "deep").mkdir()
    odd = "from .deep.far import (  # (sic)\n    SCALE,\n)"
    (package / "fields.py").write_text(FIELDS.format("a b", 1) + odd)
    for scale in (1, 2):
        (package / "deep/far.py").write_text(f"SCALE = {scale}")
        assert run(package) == 3 * scale


@pytest.mark.parametrize("result", ["Pair(*pair)", "(1, Pair(*pair))"])
def test_a_kernel_whose_result_could_crash_on_ctrl_c_never_compiles(package, result, capfd):
    (package / "outer.py").write_text(KERNEL.replace("SCALE * Pair(*pair).a", result))
    with pytest.raises(subprocess.CalledProcessError):
        run(package)
    assert "Ctrl-C could crash it" in capfd.readouterr().err


def test_no_kernel_reaches_a_folder_that_the_checksum_leaves_out():
    reached = set()
    names = [module for module, _ in jit._COMPILED]
    while names:
        parts = names.pop().split(".")
        for inside in parts[1:], parts[1:-1]:  # a module, or a name in one
            file = SOURCE / f"{'/'.join(inside)}.py"
            if parts[0] == "bidstock" and file.exists() and file not in reached:
                reached.add(file)
                names += imports(file)
    folders = {file.relative_to(SOURCE).parts[0] for file in reached}
    assert {"model", "solvers", "market"} <= folders
    assert folders.isdisjoint(kernel_cache.NO_KERNELS)


def test_kernels_with_and_without_checks_of_bounds_are_kept_apart(package, monkeypatch):
    run(package)
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    run(package)
    assert len(cached(package)) == 2


@pytest.mark.parametrize(
    "change",
    [
        "del caching.FunctionCache",
        "caching.Cache._load_overload = lambda self, *_: self._cache_file.fetch()",
        "caching.Cache._save_overload = lambda self, *_: self._cache_file.save(1, 2, 3)",
        "caching.Cache.load_overload = caching.Cache.save_overload = lambda self: None",
    ],
)
def test_kernels_work_if_numba_changes_its_cache(package, change):
    loaded = "import numba; numba.njit(lambda: 0)(); from numba.core import caching"
    assert run(package, f"{loaded}\n{change}") == 3


EDIT_AND_RELOAD = """
import importlib, pathlib, tiny.outer as outer
assert outer.first((3, 4)) == 3
file = pathlib.Path(outer.__file__)
source = file.read_text()
file.write_text(source.replace("SCALE * ", "100 * SCALE * "))
importlib.reload(outer)
{}
"""


@pytest.mark.parametrize("undone", [False, True])
def test_a_reload_runs_the_edit_and_leaves_no_trace_once_it_is_undone(package, undone):
    assert run(package, EDIT_AND_RELOAD.format("file.write_text(source)" * undone)) == 300
    (package / "outer.py").write_text(KERNEL)
    assert run(package) == 3


def test_a_kernel_takes_up_a_helper_that_is_reloaded(package):
    helper = "from ._support.jit import helper\n@helper\ndef scale():\n    return {}\n"
    (package / "inner.py").write_text(helper.format(1))
    (package / "outer.py").write_text(
        "from . import inner\n" + KERNEL.replace("SCALE *", "inner.scale() *")
    )
    edit = f"""
import importlib, pathlib, tiny.outer, tiny.inner
assert tiny.outer.first((3, 4)) == 3
pathlib.Path(tiny.inner.__file__).write_text({helper.format(10)!r})
importlib.reload(tiny.inner)
"""
    assert run(package, edit) == 30


def test_two_processes_that_compile_other_types_at_once(package):
    whole = "import tiny.outer as o; assert o.first((3, 4)) == 3; raise SystemExit(print(0))"
    halves = whole.replace("(3, 4)) == 3", "(0.5, 4.0)) == 0.5")
    written = {}
    for program in whole, halves:  # neither sees the other's files, as in a race
        run(package, program)
        written |= {file: file.read_bytes() for file in cached(package)}
        for file in cached(package):
            file.unlink()
    for file, content in written.items():
        file.write_bytes(content)
    before = cached(package)
    assert run(package, whole) == run(package, halves) == 0
    assert cached(package) == before
    assert len(before) == 2


def test_kernels_work_where_a_cache_file_cannot_be_read(package):
    run(package)
    (file,) = package.rglob("*.nbc")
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


def test_a_damaged_cache_is_rebuilt(package):
    run(package)
    (file,) = package.rglob("*.nbc")
    damaged = file.read_bytes()[:200] + bytes(file.stat().st_size - 200)
    file.write_bytes(damaged)
    assert run(package) == 3
    assert file.read_bytes() != damaged


@pytest.mark.parametrize("folder", ["plain", "tiny.zip-main", "tiny.zip"])
def test_kernels_work_where_no_folder_is_writable(package, folder):
    (package.parent / folder).mkdir()
    package = package.rename(package.parent / folder / "tiny")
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
