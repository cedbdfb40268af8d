"""The benchmarks are too slow to run here, and need peers that the tests lack."""

import ast
import pkgutil

import pytest

from tests.reference import ROOT


@pytest.mark.parametrize("file", sorted((ROOT / "benchmarks").rglob("*.py")), ids=lambda file: file.stem)
def test_all_that_a_benchmark_imports_of_ours_exists(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("tailcast", "tests")):
            for name in node.names:
                assert pkgutil.resolve_name(f"{node.module}.{name.name}") is not None
