"""The shape of the package: who may import whom, and what is public."""

import ast
import inspect
import re
import tomllib
import typing
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from types import SimpleNamespace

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


def imported_files(path, root):
    """Every import counts: at the top, inside a function, or only for types."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            module = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for target in module, *(module / alias.name for alias in node.names):
                if target.with_suffix(".py").is_file():
                    yield target.with_suffix(".py").relative_to(root)


def import_circle(root, folders):
    """Return files that import each other in a circle, or an empty list."""
    paths = [path for folder in folders for path in (root / folder).rglob("*.py")]
    graph = {path.relative_to(root): set(imported_files(path, root)) for path in paths}
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return [path.as_posix() for path in error.args[1]]
    return []


def test_no_files_import_each_other_in_a_circle():
    assert import_circle(ROOT, RANK) == []


def test_a_circle_is_noticed_even_through_types_and_functions(tmp_path):
    (tmp_path / "top" / "inner").mkdir(parents=True)
    (tmp_path / "top" / "a.py").write_text("if TYPE_CHECKING:\n    from .inner.b import B\n")
    (tmp_path / "top" / "inner" / "b.py").write_text("def f():\n    from . import c\n")
    (tmp_path / "top" / "inner" / "c.py").write_text("from ..a import A\n")
    assert set(import_circle(tmp_path, ["top"])) == {"top/a.py", "top/inner/b.py", "top/inner/c.py"}


def test_the_parts_of_machine_import_only_from_those_that_it_lists_before_them():
    folder = ROOT / "machine"
    listed = re.findall(r"^- `([\w.]+)/?`", (folder / "__init__.py").read_text(), re.MULTILINE)
    for path in set(folder.rglob("*.py")) - {folder / "__init__.py"}:
        allowed = listed[: listed.index(path.relative_to(folder).parts[0]) + 1]
        for other in imported_files(path, ROOT):
            assert other.parts[0] != "machine" or other.parts[1] in allowed, f"{path}: {other}"


def test_approx_tells_picojoules_apart():
    assert pytest.approx(1e-13) != 2e-13
    assert pytest.approx(1e-13, rel=0.1) != 2e-13
    assert pytest.approx(1e-13, abs=1e-12) == 2e-13


def test_the_public_names_are_those_of_type_checkers_and_have_docstrings():
    tree = ast.parse((ROOT / "api" / "__init__.pyi").read_text())
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom) and node.level]
    typed = {alias.name for node in imports for alias in node.names} - {"__version__"}
    assert typed == set(dir(hyperpbit)) - {"__version__"}
    for name in typed:
        # A dataclass without a docstring is given its signature as one.
        assert not (getattr(hyperpbit, name).__doc__ or f"{name}(").startswith(f"{name}("), name


def test_the_types_that_public_functions_return_are_public():
    def classes(hint):
        yield from [hint] if inspect.isclass(hint) else ()
        for inner in typing.get_args(hint):
            yield from classes(inner)

    public = [getattr(hyperpbit, name) for name in hyperpbit.__all__]
    returned = set()
    for function in filter(inspect.isfunction, public):
        result = SimpleNamespace(__annotations__={"it": function.__annotations__["return"]})
        hint = typing.get_type_hints(result, inspect.unwrap(function).__globals__)["it"]
        returned.update(each for each in classes(hint) if each.__module__.startswith("hyperpbit"))
    assert hyperpbit.Result in returned
    assert returned - {each for each in public if inspect.isclass(each)} == set()


@pytest.mark.parametrize("folder", RANK)
def test_every_package_says_what_it_is_for_and_what_to_read_first(folder):
    for package in {path.parent for path in (ROOT / folder).rglob("*.py")}:
        about = ast.get_docstring(ast.parse((package / "__init__.py").read_text()))
        named = re.findall(r"`([\w/]+(?:\.pyi?|/))`", about)
        assert named, package
        assert [name for name in named if not (package / name).exists()] == [], package
