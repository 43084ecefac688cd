"""Each package imports only those below it, types and late imports included."""

import ast
import re

from tests.support import ROOT

SOURCE = ROOT / "cpsched"
LAYERS = [
    "errors examples",
    "arguments problem",
    "checker",
    "operations",
    "handouts",
    "files",
    "budget",
    "cpsat mip demand generator",
    "search",
    "explain risk",
    "planning",
    "studies testing",
    "report",
    "desk",
    "cli",
    "__init__ __main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def imports(text):
    """The packages of cpsched that some source imports."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            names = [x.name for x in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "a relative import"
            names = [f"{node.module}.{x.name}" for x in node.names]
        else:
            continue
        parts = (name.split(".") for name in names)
        yield from (x[1] for x in parts if x[0] == "cpsched" and x[1:] and x[1] in LEVEL)


def sources():
    for path in sorted(SOURCE.rglob("*.py")):
        yield path, path.relative_to(SOURCE).parts[0].removesuffix(".py"), path.read_text("utf-8")


def test_imports_for_types_and_within_functions_count():
    text = "if TYPE_CHECKING:\n from cpsched.cli.main import x\ndef f():\n from cpsched import desk"
    assert list(imports(text)) == ["cli", "desk"]


def test_no_package_imports_one_beside_or_above_it():
    upward = {
        f"{path.relative_to(ROOT)} imports {other}"
        for path, package, text in sources()
        for other in imports(text)
        if other != package and LEVEL[other] >= LEVEL[package]
    }
    assert sorted(upward) == []


def test_the_checker_stands_on_the_problem_alone():
    used = {x for _, package, text in sources() if package == "checker" for x in imports(text)}
    assert used == {"checker", "problem", "errors"}


def test_the_hours_of_a_day_are_written_once():
    written = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for path, _, text in sources()
        for node in ast.walk(ast.parse(text))
        if isinstance(node, ast.Constant) and type(node.value) is int and node.value in (23, 24)
        # A named constant may happen to be 24.
        if not re.match(r"_?[A-Z_]+ = ", text.splitlines()[node.lineno - 1])
    ]
    assert written == []
