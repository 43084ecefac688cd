"""No save loses newer work, leaves half of a pair, or starts a second current plan."""

import builtins
import errno
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from cpsched.files import disk
from cpsched.files.store import load_instance, load_schedule, save_instance, save_pair
from tests.files.support import refused
from tests.support import EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, run_cli

INSTANCE, SCHEDULE = load_instance(EXAMPLE_INSTANCE), load_schedule(EXAMPLE_SCHEDULE)
LATER = INSTANCE.replace(name="later"), SCHEDULE.replace(status="feasible")


@pytest.fixture
def pair(tmp_path):
    return save_pair(INSTANCE, tmp_path / "plant.json", SCHEDULE, tmp_path / "plan.json")


def folder_of(path):
    return {file.name: file.read_bytes() for file in path.parent.iterdir()}


def save_later(pair):
    return save_pair(LATER[0], pair[0], LATER[1], pair[1], keep_previous=True)


def test_of_saves_at_once_exactly_one_wins_and_the_others_say_so(pair):
    all_have_read = threading.Barrier(4)

    def update(name):
        with disk.watching():
            instance = load_instance(pair[0])
            all_have_read.wait()
            try:
                save_instance(instance.replace(name=name), pair[0])
            except disk.ChangedOnDisk:
                return None
            return name

    with ThreadPoolExecutor(4) as pool:
        winners = [name for name in pool.map(update, "abcd") if name]
    assert winners == [load_instance(pair[0]).name]
    assert folder_of(pair[0]).keys() == {"plant.json", "plan.json"}


def test_a_change_to_either_file_stops_the_pair_but_our_own_saves_do_not(pair):
    with disk.watching():
        load_instance(pair[0]), load_schedule(pair[1])
        save_later(pair)
        save_later(pair)
        pair[1].write_text("{}")
        before = folder_of(pair[0])
        assert "plan.json: has changed since it was read" in refused(save_later, pair)
    assert folder_of(pair[0]) == before


@pytest.mark.parametrize("room_for", range(4))
def test_a_disk_that_fills_at_any_point_changes_nothing(pair, monkeypatch, room_for):
    before, writes = folder_of(pair[0]), iter(range(room_for))

    def fsync(descriptor):
        if next(writes, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    assert "No space left" in refused(save_later, pair)
    assert folder_of(pair[0]) == before


def test_a_file_that_excel_has_open_is_refused_before_the_search(pair, monkeypatch):
    def as_on_windows(file, mode="r", *args, real=builtins.open, **options):
        if Path(file) == pair[0] and mode != "rb":
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(file, mode, *args, **options)

    monkeypatch.setattr(builtins, "open", as_on_windows)
    assert "open in another program" in refused(disk.require_writable, pair[0])


def test_a_result_that_had_to_go_elsewhere_stops_commands_on_the_old_files(
    pair, monkeypatch, capsys
):
    def as_on_windows(source, target, real=os.replace):
        if target == pair[1]:
            raise PermissionError(errno.EACCES, "Access is denied")
        real(source, target)

    pair[0].with_name("plant-new.json").write_text("taken")
    before = folder_of(pair[0])
    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", as_on_windows)
        written = save_later(pair)
    assert [path.name for path in written] == ["plant-new-2.json", "plan-new.json"]
    assert folder_of(pair[0]).items() >= before.items()
    code, _, error = run_cli(capsys, "check", *pair)
    assert (code, "plant-new-2.json" in error) == (2, True)
    assert "plan-new.json" in refused(load_schedule, pair[1])
    assert "out of date" in refused(save_instance, INSTANCE, pair[0])

    for new, old in zip(written, pair, strict=True):
        new.replace(old)
    assert (load_instance(pair[0]), load_schedule(pair[1])) == LATER
    save_later(pair)
    assert not [name for name in folder_of(pair[0]) if name.startswith(".")]


def test_a_file_that_is_no_workbook_is_not_replaced(tmp_path, caplog):
    path = tmp_path / "a.xlsx"
    path.write_text("not a workbook")
    written = save_instance(INSTANCE, path)
    assert (path.read_text(), load_instance(written)) == ("not a workbook", INSTANCE)
    assert "is no workbook that can be added to, so the result is in" in caplog.text
