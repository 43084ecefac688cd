"""Where the compiled search is kept."""

import tempfile

from cpsched import load_instance
from cpsched.examples import path_of
from cpsched.problem.plant import plant_of
from cpsched.search.driver import Search
from cpsched.search.native import loader


def test_a_search_that_is_still_compiling_says_so_and_blames_no_order(monkeypatch):
    search = Search(plant_of(load_instance(path_of("month"))))
    monkeypatch.setattr(loader, "is_compiled", lambda: False)
    (note,) = search.shortfalls()
    assert "compiling the search" in note
    monkeypatch.setattr(loader, "is_compiled", lambda: True)
    *shown, rest = search.shortfalls()
    assert len(shown) == 10 and all(x.startswith("still short: ") for x in shown)
    assert rest.endswith(" more")


def test_a_read_only_package_uses_the_users_cache_and_then_a_temporary_folder(
    monkeypatch, tmp_path
):
    package, cache, real = tmp_path / "package", tmp_path / "cache", tempfile.TemporaryFile
    refused = {package / "__pycache__"}

    def probe(dir):
        # File modes do not stop root, who may run the tests.
        if dir in refused:
            raise PermissionError(dir)
        return real(dir=dir)

    package.mkdir()
    for name in ("annealing", "params", "goal"):
        (package / f"{name}.py").write_text(name)
    monkeypatch.setattr(loader, "_SEARCH", package)
    monkeypatch.setattr(loader, "user_cache_path", lambda _: cache)
    monkeypatch.setattr(tempfile, "TemporaryFile", probe)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    path_of = loader._code_path.__wrapped__
    first = path_of()
    assert first.parent == cache
    refused.add(cache)
    assert path_of().parent.parent == tmp_path and path_of().name == first.name
    (package / "params.py").write_text("edited")
    assert path_of().name != first.name
