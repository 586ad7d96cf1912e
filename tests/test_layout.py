"""The shape of the package: who may import whom, and what is public."""

import ast
import re
import tomllib
from pathlib import Path

import pytest

import hyperpbit

ROOT = Path(__file__).resolve().parent.parent
BUILD = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
RANK = {folder: rank for rank, folder in enumerate(BUILD["package-dir"].values())}
# These know nothing of each other, so they share a rank.
RANK |= dict.fromkeys(["calibration", "netlists"], RANK["behavioral"]) | {
    "problems": RANK["devices"]
}


def imported_folders(path):
    package = path.relative_to(ROOT).parts[:-1]
    package = package[1:] if package[0] == "api" else package
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            target = [*package[: len(package) + 1 - node.level], *(node.module or "").split(".")]
            yield target[0] or "api"
        elif isinstance(node, ast.Import | ast.ImportFrom):
            assert "hyperpbit" not in ast.unparse(node), f"{path}: imports must be relative"


@pytest.mark.parametrize("folder", RANK)
def test_a_folder_imports_only_from_rows_below(folder):
    paths = list((ROOT / folder).rglob("*.py"))
    assert paths
    for path in paths:
        for other in set(imported_folders(path)) - {folder}:
            assert RANK[other] > RANK[folder], f"{path} imports {other}"


def test_the_public_names_are_those_of_the_manual_and_of_type_checkers():
    tree = ast.parse((ROOT / "api" / "__init__.pyi").read_text())
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.level]
    typed = {alias.name for node in imports for alias in node.names} - {"__version__"}
    rows = re.findall(r"^\| (`.*?) \|", (ROOT / "docs" / "api.md").read_text(), re.M)
    documented = {name for row in rows for name in re.findall(r"`(\w+)[`(]", row)}
    assert typed == documented == set(dir(hyperpbit)) - {"__version__"}
    assert all(getattr(hyperpbit, name).__doc__ for name in typed)


@pytest.mark.parametrize("folder", RANK)
def test_every_package_says_what_it_is_for_and_what_to_read_first(folder):
    for package in {path.parent for path in (ROOT / folder).rglob("*.py")}:
        about = ast.get_docstring(ast.parse((package / "__init__.py").read_text()))
        named = re.findall(r"`([\w/]+(?:\.pyi?|/))`", about)
        assert named, package
        assert [name for name in named if not (package / name).exists()] == [], package
