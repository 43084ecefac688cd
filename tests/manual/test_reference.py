"""The API reference lists every public name, and each documents its parameters."""

import inspect
import re

import pytest

import cpsched
import cpsched.testing
from tests.release.surface import flags
from tests.support import ROOT

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (cpsched, cpsched.testing)
    for name in module.__all__
}


def test_the_reference_lists_the_public_names():
    listed = re.findall(r"^::: (.+)", (ROOT / "docs" / "api.md").read_text("utf-8"), re.M)
    assert sorted(listed) == sorted(PUBLIC)


def test_the_table_of_commands_has_them_all():
    rows = re.findall(r"^\| (`.+?) \|", (ROOT / "docs" / "commands.md").read_text("utf-8"), re.M)
    assert set(flags()) <= set(re.findall(r"\w+", " ".join(rows)))


@pytest.mark.parametrize("name", PUBLIC)
def test_each_parameter_is_documented(name):
    item = PUBLIC[name]
    owners = item.__mro__ if inspect.isclass(item) else [item]
    described = re.findall(r"^\s+\**(\w+):", "\n".join(x.__doc__ or "" for x in owners), re.M)
    parameters = {x for x in inspect.signature(item).parameters if not x.startswith("_")}
    assert item.__doc__
    assert {x.rstrip("_") for x in parameters} <= {x.rstrip("_") for x in described}
