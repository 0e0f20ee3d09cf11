import ast
import importlib.util
import inspect
from pathlib import Path

import pytest

import bidstock as bs

SOURCE = Path(bs.__file__).parent
CORE = ["numerics", "win", "model", "operators", "policy", "solvers"]
LAYERS = ["_support", *CORE, "files", "estimation", "evaluation", "simulation"]
LAYERS += ["market", "mdp", "studies", "advice", "datasets", "plot"]


def imports(path):
    package = ".".join(path.relative_to(SOURCE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_a_part_imports_only_from_those_above_it():
    for path in set(SOURCE.rglob("*.py")) - {SOURCE / "__init__.py"}:
        part = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        allowed = LAYERS[: LAYERS.index(part) + 1]
        if part == "estimation":
            allowed = ["_support", "win", "model", "files", "estimation"]
        if part == "files":
            allowed = ["_support", "files"]
        for name in imports(path):
            top, *rest = name.split(".")
            assert top != "bidstock" or rest[0] in allowed, (path, name)
            if part in CORE:
                assert top not in ("tqdm", "matplotlib"), (path, name)


@pytest.mark.parametrize("module", [bs, bs.datasets, bs.plot])
def test_the_public_api_is_all_that_shows_and_all_has_examples(module):
    assert dir(module) == sorted(module.__all__)
    for name in module.__all__:
        member = getattr(module, name)
        if not inspect.ismodule(member):
            assert ">>>" in member.__doc__, name


def test_the_tests_mirror_the_source():
    for part in LAYERS:
        assert list((Path(__file__).parent / part).glob("test_*.py")), part
