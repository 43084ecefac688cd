"""Changes in a planner's words, and `solve`'s warnings about a valid plan."""

import json

import pytest

from cpsched import (
    Schedule,
    diff,
    load_instance,
    load_schedule,
    save_instance,
    save_schedule,
    solve,
)
from tests.advice.support import depot, order, plan, site
from tests.support import DATA, INSTANCES, run_cli


@pytest.mark.parametrize(
    ("new", "action", "hours", "words"),
    [
        (
            [(30, 16)],
            "moved",
            16,
            "moved the run of P: into T, Tue 2 Mar 06:00 to Tue 2 Mar 22:00; it was Mon",
        ),
        ([(4, 16)], "moved", 16, "moved the run of P"),
        ([(2, 19)], "added", 3, "lengthened the run of P by 3 hours"),
        ([(3, 15)], "removed", 1, "shortened the run of P by 1 hour:"),
        (
            [(2, 6), (10, 8)],
            "removed",
            2,
            "interrupted the run of P for 2 hours: into T, Mon 1 Mar 08",
        ),
        ([], "removed", 16, "removed the run of P"),
    ],
)
def test_a_run_is_one_change(new, action, hours, words):
    (change,) = diff(depot(), plan([(2, 16)]), plan(new)).changes
    assert (change.action, change.hours) == (action, hours) and change.message.startswith(words)


def test_every_row_of_a_site_that_moves_by_half_an_hour_is_one_change():
    instance = load_instance(INSTANCES / "works" / "blending-1.json")
    old, clock = load_schedule(DATA / "reference" / "blending-1.json"), instance.clock
    tables = {
        table: [row.replace(start=clock.moment(clock.step(row.start) + 1)) for row in rows]
        for table in ("production", "batches", "pickups", "tank_changes", "deliveries")
        if (rows := getattr(old, table))
    }
    answer = diff(instance, old, Schedule(**tables))
    assert {x.action for x in answer.changes} == {"moved"} and answer.old_cost
    assert {"batch", "pickup", "tank-change", "delivery"} <= {x.kind for x in answer.changes}
    assert len(answer.changes) <= sum(map(len, tables.values()))


def test_the_command_takes_an_order_that_is_gone(tmp_path, capsys):
    paths = [tmp_path / name for name in ("i.json", "old.json", "new.json")]
    save_instance(depot(order("a", 10, 0, 48)), paths[0])
    save_schedule(plan(a=3, gone=5), paths[1])
    save_schedule(plan(a=30), paths[2])
    code, printed, _ = run_cli(capsys, "diff", *paths, "--json")
    answer = json.loads(printed)
    assert [(x["action"], x["subject"]) for x in answer["changes"]] == [
        ("removed", "gone"),
        ("moved", "a"),
    ]
    assert (code, answer["old_cost"], answer["new_cost"]) == (0, None, 50)
    assert "2 changes" in run_cli(capsys, "diff", *paths)[1]


@pytest.mark.parametrize(("unit", "warned"), [({}, True), ({"start_cost": 5}, False)])
def test_solve_warns_if_nothing_discourages_a_short_run(unit, warned):
    answer = solve(depot(order("a", 40, 40, 48), unit=unit), work_limit=0.2)
    assert any("short run" in x for x in answer.warnings) == warned


def test_a_full_tank_of_raw_material_hides_no_drained_tank():
    orders = order("p", 40, 30, 48), order("f", 1, 30, 48, grade="F")
    (warning,) = (
        x for x in solve(site(*orders, feed=400, days=7), work_limit=0.3).warnings if "drains" in x
    )
    assert "(P to 0 t)" in warning
