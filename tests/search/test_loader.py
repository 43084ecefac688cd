"""The compiled search is kept under a key, and no damaged or stale copy is ever run."""

import os
import subprocess
import sys
import tomllib
from pathlib import Path
from types import ModuleType

import pytest

from cpsched.budget.goal import Goal
from cpsched.search import annealing
from cpsched.search.evaluator import booking
from cpsched.search.evaluator.state import State
from cpsched.search.local_search import LocalSearch
from cpsched.search.native import cache, loader
from cpsched.search.native.tables import members_of
from cpsched.search.params import SearchParams
from tests.search.support import MONTH, reference

KEY, CODE = "key", b"machine code"


@pytest.fixture
def folders(monkeypatch, tmp_path):
    """The package's folder and the user's."""
    package, own = tmp_path / "package", tmp_path / "own"
    monkeypatch.delenv(cache.FOLDER_VARIABLE, raising=False)
    monkeypatch.setattr(cache, "_IN_PACKAGE", package)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: own)
    return package, own


def compiler_says(key, before="pass"):
    program = f"{before}; from cpsched.search.native import compiler; compiler.main({key!r})"
    env = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    return subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, env=env)


@pytest.mark.parametrize(
    "damage",
    [lambda x: b"", lambda x: x[:-1], lambda x: x[:32], lambda x: bytes(len(x)), lambda x: x + x],
)
def test_a_damaged_file_is_never_read_and_is_made_again(folders, damage):
    cache.read_or_make(KEY, lambda: CODE)
    (path,) = folders[0].glob("*.o")
    path.write_bytes(damage(path.read_bytes()))
    assert cache.read(KEY) is None
    assert cache.read_or_make(KEY, lambda: CODE) == cache.read(KEY) == CODE


def test_code_is_made_once_and_serves_no_other_key(folders):
    cache.read_or_make(KEY, lambda: CODE)
    assert cache.read_or_make(KEY, lambda: pytest.fail("compiled again")) == CODE
    (path,) = folders[0].glob("*.o")
    path.rename(path.with_name(path.name.replace(KEY, "other")))
    assert cache.read("other") is None


def test_a_read_only_package_uses_the_users_folder(folders):
    # A file in the folder's place stops root as well, which file modes do not.
    folders[0].touch()
    assert cache.read_or_make(KEY, lambda: CODE) == cache.read(KEY) == CODE
    assert list(folders[1].glob("*.o"))


def test_a_chosen_folder_is_the_only_one(folders, monkeypatch, tmp_path):
    monkeypatch.setenv(cache.FOLDER_VARIABLE, str(tmp_path / "chosen"))
    assert cache.read_or_make(KEY, lambda: CODE) == cache.read(KEY) == CODE
    assert [x.name for x in tmp_path.iterdir()] == ["chosen"]


def no_home(_):
    raise RuntimeError("could not determine the home directory")


@pytest.mark.parametrize("home", [no_home, lambda _: Path("~/.cache/cpsched")])
def test_with_nowhere_to_write_the_search_still_runs_and_says_why_it_is_slow(
    folders, monkeypatch, tmp_path, caplog, home
):
    folders[0].touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("platformdirs.user_cache_path", home)
    monkeypatch.setattr(loader, "_compile", lambda key: [cache.read_or_make(key, lambda: CODE)])
    assert list(loader._machine_code()) == [CODE]
    assert cache.FOLDER_VARIABLE in caplog.text and list(tmp_path.iterdir()) == [folders[0]]


@pytest.mark.parametrize("module, name", [(annealing, "HUGE"), (booking, "PARTS")])
def test_the_key_follows_an_imported_constant(monkeypatch, module, name):
    before = loader.code_key()
    monkeypatch.setattr(module, name, getattr(module, name) + 1)
    assert loader.code_key.__wrapped__() != before


def test_the_key_follows_modules_closures_and_defaults_but_not_docstrings():
    def described(member=1, enclosed=2, default=3, doc="a"):
        scope = {"other": ModuleType("other")}
        scope["other"].LIMIT = member
        source = (
            f"def outer(y):\n def f(x={default}):\n  '{doc}'\n  return other.LIMIT + y\n return f"
        )
        exec(source, scope)
        return repr(cache.describe(scope["outer"](enclosed)))

    assert described(doc="b") == described()
    assert len({described(), described(member=9), described(enclosed=9), described(default=9)}) == 4


def test_the_compiler_refuses_a_program_whose_files_have_changed():
    with pytest.raises(RuntimeError, match="start it again"):
        list(loader._compile("an older key"))


def test_an_untested_numba_is_refused_with_the_range_that_is_declared():
    newer = "import numba; numba.version_info = numba.version_info._replace(short=(0, 99))"
    done = compiler_says(loader.code_key(), newer)
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    assert done.returncode and done.stderr.split('"')[1] in project["dependencies"]


@pytest.mark.skipif(not os.environ.get("NUMBA_BOUNDSCHECK"), reason="for `make test-bounds`")
def test_with_bounds_checks_a_wrong_index_deep_in_the_search_is_an_error():
    plant, rows = reference(MONTH)
    search = LocalSearch(plant, Goal(), SearchParams(), 0, rows)
    search._space.descriptors[list(members_of(State)).index("tank_data"), 2] = 1
    with pytest.raises(RuntimeError, match="index out of range"):
        search.start_from(rows)
