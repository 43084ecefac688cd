import json

import pytest

from cpsched import InputError, check, promise, why_left_out
from cpsched.files.store import load_instance, load_schedule, save_instance, save_schedule
from cpsched.planning.diff import diff
from tests.advice.support import ONE, SITE, SITE_PLAN, depot, order, plan
from tests.rules.cases import lift, plant, schedule
from tests.support import DATA, EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, INSTANCES, run_cli

BOOKED, PLAN = depot(order("a", 20, 0, 48)), plan(a=30)


def ask(volume, start, stop, **more):
    return promise(BOOKED, PLAN, grade="P", volume=volume, from_=start, to=stop, **ONE, **more)


def test_spare_stock_moves_nothing():
    offer = ask(10, 0, 24).offer
    assert (offer.changes, offer.extra_cost, offer.pickup.tank) == ((), -20, "T")


@pytest.mark.parametrize("seed", range(8))
def test_a_truck_that_fits_in_a_full_month_moves_nothing(seed):
    name = "low-demand-high-stock-31d.json"
    month, booked = load_instance(INSTANCES / name), load_schedule(DATA / "reference" / name)
    truck = {"grade": "C", "volume": 23.4, "from_": "2027-03-08", "to": "2027-03-12"}
    assert promise(month, booked, seed=seed, **truck, **ONE).offer.changes == ()


def test_one_more_hour_of_production_is_the_only_change():
    offer = ask(20, 24, 48).offer
    assert [(c.kind, c.action, c.hours) for c in offer.changes] == [("run", "added", 1)]
    assert check(offer.instance, offer.schedule).valid


def test_a_proved_no_comes_with_a_date_and_a_volume():
    answer = ask(45, 0, 3)
    others = {offer.kind: offer for offer in answer.alternatives}
    assert answer.status == "infeasible" and others["earliest"].order.volume == 45
    assert 10 <= others["largest"].order.volume <= 30
    assert all(check(offer.instance, offer.schedule).valid for offer in others.values())


def test_idle_hours_that_are_past_cannot_be_used():
    assert ask(45, 10, 12).status == "feasible"
    assert ask(45, 10, 12, now=9, time_limit=9).status == "infeasible"


@pytest.mark.parametrize("wrong", [{"order_id": "a"}, {"now": 49}, {"now": "noon"}])
def test_bad_input(wrong):
    with pytest.raises(InputError):
        ask(1, 0, 5, **wrong)


def test_the_command_saves_both_files(tmp_path, capsys):
    words = ["--grade", "A", "--volume", 5, "--from", "2027-03-02", "--to", "2027-03-02", "--json"]
    words += ["-o", tmp_path / "s.json", "--save-instance", tmp_path / "i.json"]
    code, printed, _ = run_cli(capsys, "promise", EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, *words)
    assert (code, json.loads(printed)["extra_cost"]) == (0, -4)
    assert check(load_instance(tmp_path / "i.json"), load_schedule(tmp_path / "s.json")).valid


def test_each_reason_for_leaving_an_order_out():
    wishes = [("spare", 5, 0, 24), ("dear", 31, 24, 25), ("never", 90, 0, 3)]
    instance = depot(
        *(order(*wish, firm=False) for wish in wishes),
        grade={"rate": 100},
    )
    answer = why_left_out(instance, plan(), **ONE)
    # The dear one needs an hour's 100 t on the first day: 100 + 100 - 31 more is held.
    assert [(x.reason, x.extra_cost) for x in answer.orders] == [
        ("not-needed", -10),
        ("too-dear", 169),
        ("impossible", None),
    ]


def test_another_truck_gives_up_its_bay():
    instance = plant({"gantry.bays": 1, "orders.0.firm": True})
    answer = promise(
        instance,
        schedule([lift("o1", "P1", 4)]),
        grade="Q",
        volume=5,
        from_=4,
        to=5,
        time_limit=0,
    )
    (change,) = answer.offer.changes
    assert (answer.offer.pickup.tank, change.subject) == ("Q1", "o1")


def test_a_run_grows_for_a_new_order_and_a_later_one_shrinks_to_the_handshake():
    instance = depot(order("a", 50, 20, 22), grade={"max_production": 50})
    old = plan([(5, 2), (40, 3)], a=20)
    offer = promise(instance, old, grade="P", volume=15, from_=20, to=24, **ONE).offer
    assert [
        (c.kind, run.hours) for c, run in zip(offer.changes, offer.schedule.production, strict=True)
    ] == [("run", 4), ("run", 1)]
    assert diff(offer.instance, old, offer.schedule).change_size == 5


def test_an_early_order_takes_the_stock_of_a_truck_that_can_wait_for_a_run():
    instance, old = depot(order("a", 30, 0, 48)), plan([(10, 1)], a=2)
    offer = promise(instance, old, grade="P", volume=30, from_=0, to=4, **ONE).offer
    assert [row.order for row in offer.schedule.pickups] == ["NEW-1", "a"]
    assert diff(offer.instance, old, offer.schedule).change_size == 4


def test_an_order_that_could_be_deferred_is_still_loaded():
    instance = BOOKED.replace(later_orders="deferred")
    offer = promise(instance, PLAN, grade="P", volume=5, from_=40, to=60, **ONE).offer
    assert offer.pickup.order == "NEW-1"


def test_a_promise_on_a_site_adds_the_batch_that_it_needs():
    offer = promise(SITE, SITE_PLAN, grade="Q", volume=20, from_=30, to=48, **ONE).offer
    assert [(c.kind, c.action, c.unit) for c in offer.changes] == [("batch", "added", "kettle")]


def test_why_on_the_command_line_takes_a_split_order(tmp_path, capsys):
    save_instance(depot(order("a", 12, 0, 24, firm=False, truck_size=10)), tmp_path / "i.json")
    save_schedule(plan(), tmp_path / "s.json")
    words = ["why", tmp_path / "i.json", tmp_path / "s.json", "--order"]
    code, printed, _ = run_cli(capsys, *words, "a")
    assert code == 0 and "a/1: not needed" in printed and "a/2: not needed" in printed
    assert run_cli(capsys, *words, "b")[0] == 2
