"""What `replan` must leave alone, and what it offers when it cannot."""

import pytest

from cpsched import InputError, check, load_instance, load_schedule, replan
from cpsched.files.store import save_instance, save_schedule
from tests.advice.support import ONE, SITE, SITE_PLAN, depot, down, order, plan
from tests.support import run_cli


def test_a_truck_that_need_not_move_stays():
    instance = depot(order("a", 10, 0, 24), order("b", 40, 30, 48))
    answer = replan(down(instance, 6, 9), plan([(6, 2)], a=19, b=40), now=6, **ONE)
    assert {change.kind for change in answer.changes} == {"run"} and answer.change_size == 4


def test_no_truck_is_called_in_without_notice():
    instance = depot(order("a", 10, 0, 48), order("new", 10, 0, 20))
    answer = replan(instance, plan(a=8), now=6, notice_hours=12, **ONE)
    assert [(c.subject, c.start.hour >= 18) for c in answer.changes] == [("new", True)]
    answer = replan(instance, plan(a=8), now=6, notice_hours=14, **ONE)
    assert answer.status == "infeasible" and "notice" in answer.notes[0]


def test_late_loading_is_offered_before_dropping():
    broken = down(depot(order("a", 50, 0, 24)), 6, 22)
    answer = replan(broken, plan([(6, 2)], a=20), now=6, **ONE)
    assert [repair.message for repair in answer.repairs] == [
        "let a be picked up as late as Tue 2 Mar",
        "drop a (make it not firm)",
    ]


def test_an_order_whose_window_has_passed_is_offered_a_later_hour():
    answer = replan(depot(order("a", 10, 0, 5)), plan(), now=9, **ONE)
    assert answer.repairs[0].message == "let a be picked up as late as Mon 1 Mar 10:00"


def test_a_receipt_that_is_still_to_come_is_no_fault_of_the_past():
    instance = depot(order("a", 30, 0, 48), receipts=[{"tank": "T", "volume": 190, "start": 20}])
    answer = replan(instance, plan(a=40), now=5, **ONE)
    assert [(c.action, c.start.day) for c in answer.changes] == [("moved", 1)]


@pytest.mark.parametrize("hours", [-2, 2])
def test_a_pinned_run_stays_where_it_was_dragged_over_another_run(hours):
    tanks = [{"name": name, "grade": "P", "capacity": 200, "test_hours": 4} for name in "TU"]
    instance = depot(grade={"min_production": 120}, tanks=tanks)
    runs = [{"tank": "T", "start": start, "hours": 4} for start in (4, 12)]
    edited = plan().replace(production=[*runs, {"tank": "U", "start": 8 + hours, "hours": 4}])
    assert "one-at-a-time" in {x.rule for x in check(instance, edited).violations}
    answer = replan(instance, edited, pin_runs=[9 + hours], **ONE)
    kept = [(x.start.hour, x.hours) for x in answer.schedule.production if x.pinned]
    assert kept == [(8 + hours, 4)]


def test_a_batch_moves_unless_it_is_pinned():
    broken = down(SITE, 6, 8, u=1)
    moved = replan(broken, SITE_PLAN, now=1, pin_runs=[("line", 5)], **ONE).changes
    assert [(c.kind, c.action) for c in moved] == [("batch", "moved")]
    answer = replan(broken, SITE_PLAN, now=1, pin_batches=[("kettle", 5)], **ONE)
    assert (answer.status, answer.conflict[0].rule) == ("infeasible", "downtime")


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"pin_runs": [("kettle", 5)]}, "kettle makes no product"),
        ({"pin_runs": [("lime", 5)]}, "no unit 'lime'"),
        ({"pin_batches": [30]}, "has no batch"),
        ({"notice_hours": -1}, "0 or more"),
    ],
)
def test_bad_input(wrong, words):
    with pytest.raises(InputError, match=words):
        replan(SITE, SITE_PLAN, now=1, **wrong)


def test_a_list_of_open_orders_leaves_shipped_trucks_in_the_past(tmp_path, capsys):
    instance = depot(order("a", 10, 0, 24), order("b", 15, 0, 48, truck_size=10))
    paths = [tmp_path / name for name in ("i.json", "s.json", "open.csv")]
    save_instance(instance, paths[0])
    save_schedule(plan(**{"a": 3, "b/1": 4, "b/2": 30}), paths[1])
    paths[2].write_text("id,grade,volume,from,to\nc,P,20,2027-03-02,2027-03-02\n")
    words = ["replan", *paths[:2], "--now", 12, "--orders", paths[2], "--replace-orders"]
    code, _, notes = run_cli(capsys, *words, "-o", paths[1], "--save-instance", paths[0])
    new = load_schedule(paths[1])
    assert code == 0 and "kept 2 trucks" in notes and check(load_instance(paths[0]), new).valid
    assert [row.order for row in new.pickups] == ["a", "b/1", "c"] and new.production
