"""Unsaved work that release 182df0f left behind opens whole.

Each folder holds a plant, a plan and that release's draft of them, with `FOLDER` for its place.
"""

import json
import shutil

import pytest

from tests.support import ROOT

STORED = ROOT / "tests" / "release" / "182df0f-desk"


@pytest.fixture
def restored(start, folder, tmp_path):
    def opened(name):
        for file in ("plant.json", "plan.json"):
            shutil.copy(STORED / name / file, folder)
        text = (STORED / name / "work.draft").read_text(encoding="utf-8")
        (tmp_path / "state").mkdir()
        text = text.replace("FOLDER", folder.as_posix())
        (tmp_path / "state" / "work.draft").write_text(text, encoding="utf-8")
        return start("plant.json", "plan.json"), json.loads(text)

    return opened


def without_pins(rows):
    return [{key: value for key, value in row.items() if key != "pinned"} for row in rows]


def test_edits_and_pins_of_every_kind_come_back_and_outlast_an_undo(restored):
    tab, draft = restored("edited")
    opened = tab.plan
    for table in ("production", "transfers", "loads", "discharges", "pickups"):
        assert without_pins(opened["rows"][table]) == draft["schedule"][table]
    assert opened["pinned"] == ["production:1", "loads:0", "discharges:0", "pickups:0"]
    assert (tab.state["unsaved"], opened["cost"]) == (True, 1720.4)
    tab.do("edit", table="pickups", index=0)
    assert tab.do("undo")["plan"] == opened


def test_pins_on_a_saved_plan_come_back(restored):
    tab, _ = restored("pins-only")
    assert (tab.plan["pinned"], tab.plan["cost"]) == (["production:0", "batches:0"], 194.7)


def test_an_accepted_update_comes_back(restored):
    tab, _ = restored("updated")
    assert (tab.state["unsaved"], tab.plan["now"], tab.plan["valid"]) == (True, 10, True)
    trucks = {row["order"]: row for row in tab.plan["rows"]["pickups"]}
    assert (trucks["SO-2"]["start"], trucks["SO-3"]["tank"]) == ("2027-03-02T00:00", "A3")
    assert tab.plan["pinned"] == [f"pickups:{list(trucks).index('SO-3')}"]
