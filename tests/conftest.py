import importlib
import os

# The tests run in several processes, whose pools of BLAS threads would fight for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import matplotlib
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_configure(config):
    # QuantEcon compiles as it is first imported. Two workers that do so at once can leave it a
    # cache that aborts Python, so the process that starts them goes first.
    if config.getoption("numprocesses", None):
        importlib.import_module("quantecon")
