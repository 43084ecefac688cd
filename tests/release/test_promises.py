"""Programs and files of each release keep working. `surface.py` records a release's folder."""

from pathlib import Path

import pytest

import cpsched
from tests.release import surface
from tests.support import read_json

RELEASES = sorted(x.parent for x in Path(__file__).parent.glob("*/surface.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda x: x.name)


def broken(old, new):
    """Why a call that fitted the parameters `old` may not fit `new`, or mean something else."""
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in by_name:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = by_name.pop(name)
        if kind != "KEYWORD_ONLY" and (new_place, new_kind) != (place, kind):
            yield f"{name} has moved"
        # `None` stands for a default that depends on the other arguments.
        if default not in ("required", new_default) and new_default != "None":
            yield f"{name} has another default"
    yield from (f"{name} is now required" for name, x in by_name.items() if x[2] == "required")


def test_each_kind_of_break_is_noticed():
    a, b = (["a", "POSITIONAL_OR_KEYWORD", "required"], ["b", "POSITIONAL_OR_KEYWORD", "1"])
    assert not list(broken([a], [a, b]))
    for new in ([a], [b, a], [a, [*b[:2], "2"]], [a, b, ["c", "KEYWORD_ONLY", "required"]]):
        assert list(broken([a, b], new))


@each_release
def test_signatures(release):
    old, new = read_json(release / "surface.json"), surface.signatures()
    names = [name for name in old if name.startswith("cpsched.")]
    assert len(names) > 100 and [name for name in names if name not in new] == []
    assert [f"{name}: {why}" for name in names for why in broken(old[name], new[name])] == []


@each_release
def test_flags(release):
    new = surface.flags()
    for command, old in read_json(release / "surface.json")["flags"].items():
        assert set(old["accepts"]) <= set(new[command]["accepts"]), command
        assert set(new[command]["requires"]) <= set(old["requires"]), command


@pytest.mark.parametrize(
    ("release", "command"),
    [(x, command) for x in RELEASES for command in read_json(x / "surface.json")["answers"]],
    ids=lambda x: getattr(x, "name", x),
)
def test_exit_codes_and_json_keys(release, command):
    old = read_json(release / "surface.json")["answers"][command]
    with surface.among_samples(release):
        new = surface.answer(command)
    assert new["code"] == old["code"]
    # An instance holds only the keys that differ from their defaults.
    assert [x for x in old["keys"] if x not in new["keys"] and "instance." not in x] == []


@each_release
@pytest.mark.parametrize("ending", ["json", "xlsx"])
def test_stored_files_open_whole(release, ending):
    for name in ("worked", "realistic"):
        instance = cpsched.load_instance(release / f"{name}.{ending}")
        assert instance.to_dict() == read_json(release / f"{name}.json")
    for plant, plan in (("worked", "plan"), ("realistic", "realistic-plan")):
        schedule = cpsched.load_schedule(release / f"{plan}.{ending}")
        assert schedule.to_dict() == read_json(release / f"{plan}.json")
        instance = cpsched.load_instance(release / f"{plant}.{ending}")
        assert cpsched.check(instance, schedule).cost == schedule.cost
