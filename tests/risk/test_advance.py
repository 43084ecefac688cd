"""`advance`: the state that it writes, and what each event does to it."""

from collections import Counter
from datetime import datetime
from decimal import Decimal
from random import Random

import pytest
from hypothesis import assume, given, strategies as st

from cpsched import Event, InputError, Instance, Schedule, check, load_instance, load_schedule
from cpsched.planning.advance import advance
from cpsched.problem.conversion import plant_of
from cpsched.testing import planted
from tests.properties.profile import cases
from tests.support import DATA, INSTANCES

ANY_PLANT = planted(size="long") | planted(kind="state") | planted(size="long", kind="works")


def now_of(instance):
    return instance.clock.step(instance.state.at) if instance.state else 0


def at(hour):
    return datetime(2027, 3, 1 + hour // 24, hour % 24)


def step(plan, hour, *events):
    """From an instance and a schedule, or from the last answer, with hours from 1 March."""
    instance, schedule = plan if isinstance(plan, tuple) else (plan.instance, plan.schedule)
    # As they come back from their files.
    instance = Instance.from_dict(instance.to_dict())
    schedule = Schedule.from_dict(schedule.to_dict())
    return advance(instance, schedule, instance.clock.step(at(hour)), [Event(**x) for x in events])


def stocks(answer):
    return {tank.name: tank.initial for tank in answer.instance.tanks}


def assumed(answer):
    return [fact.message for fact in answer.facts if fact.kind == "assumed"]


def assert_undisturbed(instance, schedule, steps):
    clock, levels = instance.clock, check(instance, schedule).levels_kg
    trucks, shipped = {row.order for row in schedule.pickups}, set()
    for now in steps:
        answer = advance(instance, schedule, now - clock.step(instance.start))
        instance, schedule = answer.instance, answer.schedule
        verdict, origin = check(instance, schedule), clock.step(instance.start)
        assert (verdict.violations, assumed(answer), answer.warnings) == ((), [], ())
        for name, found in verdict.levels_kg.items():
            assert list(found[now - origin :]) == list(levels[name][now:])
        shipped |= {x.id for x in answer.shipped}
        assert shipped & trucks == trucks - {x.order for x in schedule.pickups}
        assert advance(instance, schedule, now - origin).instance == instance


@cases(30, 1500)
@given(ANY_PLANT, st.data())
def test_with_nothing_reported_the_rest_of_any_plan_stays_valid(case, data):
    instance = case.instance
    # The generator may draw a changeover that stands still between two steps of waste.
    assume(not instance.state or not any(x.waste_hours for x in instance.state.units))
    steps = st.integers(now_of(instance), instance.days * instance.clock.per_day - 1)
    assert_undisturbed(
        instance, case.schedule, sorted(data.draw(st.lists(steps, min_size=1, max_size=3)))
    )


@pytest.mark.parametrize(
    "name", ["high-demand-low-stock-31d", "sites/batch-1", "sites/two-stage-1"]
)
def test_a_month_in_steps(name):
    instance = load_instance(INSTANCES / f"{name}.json")
    orders = [x.replace(placeholder=False) for x in instance.orders]
    schedule = load_schedule(DATA / "reference" / f"{name.split('/')[-1]}.json")
    assert_undisturbed(instance.replace(orders=orders), schedule, range(7, 744, 151))


def test_the_works_example_in_steps():
    files = DATA / "example" / "works.json", DATA / "example" / "works-schedule.json"
    assert_undisturbed(load_instance(files[0]), load_schedule(files[1]), range(0, 96, 5))


def mishaps(rng, instance, schedule, now):
    clock = instance.clock
    for _ in range(rng.randint(1, 3)):
        tank, start = rng.choice(instance.tanks), rng.randint(now_of(instance), now)
        span = {"start": clock.moment(start), "hours": rng.randint(1, 12)}
        trucks = [x.order for x in schedule.pickups if clock.step(x.start) < now]
        options = [
            Event(kind="down", **span),
            Event(kind="outage", subject=tank.name, **span),
            Event(kind="failed-test", subject=tank.name, **span),
            *(Event(kind="late", subject=x.barge, hours=span["hours"]) for x in schedule.loads[:1]),
            *(Event(kind="no-show", subject=x) for x in trucks[:1]),
        ]
        yield rng.choice(options)


def tonnes_in_hand(instance):
    """By grade: in tanks, aboard, on the way or sold, less what has been made."""
    plant, total_kg = plant_of(instance.replace(days=instance.days + 40)), Counter()
    for tank in plant.tanks:
        total_kg[tank.grade] += tank.initial_kg
    for receipt in plant.receipts:
        total_kg[plant.tanks[receipt.tank].grade] += receipt.volume_kg
    for barge in plant.barges:
        total_kg.update(barge.aboard)
    done = {x.grade: x.sold - x.made for x in instance.state.grades} if instance.state else {}
    return {x.name: total_kg[g] + 1000 * done.get(x.name, 0) for g, x in enumerate(plant.grades)}


@cases(30, 1500)
@given(ANY_PLANT, st.integers(0, 10**6))
def test_no_mishap_loses_a_tonne_or_changes_what_the_user_typed(case, seed):
    rng, instance, schedule = Random(seed), case.instance, case.schedule
    plant, before = plant_of(instance), tonnes_in_hand(instance)
    changed = {g for unit in plant.units for g in unit.feed_grades}
    changed |= {plant.tanks[k].grade for x in plant.swings for k in x.tanks}
    changed |= {x.grade for x in plant.supplies}
    changed |= {plant.waste.grade, plant.waste.blend_into} if plant.waste else set()
    kept = [x.name for g, x in enumerate(plant.grades) if g not in changed]
    for _ in range(3):
        now = rng.randrange(now_of(instance), instance.days * instance.clock.per_day)
        answer = advance(instance, schedule, now, list(mishaps(rng, instance, schedule, now)))
        instance, schedule = answer.instance, answer.schedule
        assume(not any("taken as" in words for words in assumed(answer)))
        after = tonnes_in_hand(instance)
        assert [after[name] for name in kept] == [before[name] for name in kept]
        assert instance.grades == case.instance.grades
        assert "in-hand" not in {x.rule for x in check(instance, schedule).violations}


def plant(rows, **more):
    data = {
        "start": "2027-03-01",
        "days": 4,
        "grades": [{"name": x, "rate": 10, "holding_cost": 1} for x in "PQ"],
        "tanks": [tank("T"), tank("U")],
    }
    instance, schedule = Instance.from_dict(data | more), Schedule.from_dict(rows)
    assert check(instance, schedule).violations == ()
    return instance, schedule


def tank(name, initial=0, grade="P", **more):
    return {
        "name": name,
        "grade": grade,
        "capacity": 100,
        "initial": initial,
        "test_hours": 0,
        **more,
    }


def order(name, volume, **more):
    return {"id": name, "grade": "P", "volume": volume, "from": 0, "to": 90, **more}


def down(start=None, end=None, kind="down", **more):
    times = {"start": start, "end": end}
    return {"kind": kind, **{key: at(x) for key, x in times.items() if x is not None}, **more}


def reactor():
    recipe = {"name": "r", "hours": 6, "max_size": 30, "outputs": [{"grade": "P", "fraction": 1}]}
    batch = {"unit": "R", "recipe": "r", "start": 4, "size": 30, "into": ["T"]}
    site = {
        "units": [{"name": "R", "recipes": [recipe]}],
        "grades": [{"name": "P", "holding_cost": 1}],
    }
    return plant({"batches": [batch]}, **site)


def in_hand(answer):
    (unit,) = answer.instance.state.units
    return unit.batch.until, [(x.tank, x.volume, x.start) for x in unit.outputs]


def test_an_output_waits_for_a_short_outage_and_avoids_a_long_one():
    short = step(reactor(), 8, down(8, 12, "outage", subject="T"))
    assert in_hand(short) == (at(13), [("T", 30, at(12))])
    assert check(short.instance, short.schedule).valid
    assert in_hand(step(short, 9, down(11, kind="up", subject="T"))) == (
        at(12),
        [("T", 30, at(11))],
    )
    long = step(reactor(), 8, down(8, 40, "outage", subject="T"))
    assert in_hand(long) == (at(10), [("U", 30, at(9))])
    assert stocks(step(long, 10)) == {"T": 0, "U": 30}


def test_a_breakdown_can_be_extended_and_ended_early_on_later_days():
    first = step(reactor(), 8, down(7, 30))
    assert in_hand(first) == (at(33), [("T", 30, at(32))])
    for report in (down(end=80), down(7, 80), down(26, 80)):
        longer = step(first, 26, report)
        assert in_hand(longer)[0] == at(83)
        assert [(x.from_, x.to) for x in longer.instance.units[0].downtime] == [(at(7), at(80))]
    for report in (down(52, kind="up"), down(7, 52), down(51, 52)):
        back = step(longer, 54, report)
        assert in_hand(back) == (at(55), [("T", 30, at(54))])
        assert [x.to for x in back.instance.units[0].downtime] == [at(52)]
    last = step(back, 60)
    assert (stocks(last)["T"], last.instance.state.grades[0].made) == (30, 30)
    with pytest.raises(InputError, match="was not down"):
        step(last, 70, {"kind": "up"})


def test_a_short_stop_of_every_unit_does_not_end_a_long_one():
    makes = [{"grade": "P", "rate": 10}]
    units = [
        {"name": "A", "makes": makes, "downtime": [{"from": 0, "to": 70}]},
        {"name": "B", "makes": makes},
    ]
    answer = step(plant({}, units=units, grades=[{"name": "P", "holding_cost": 1}]), 8, down(5, 7))
    assert [len(x.downtime) for x in plant_of(answer.instance).units] == [70, 2]


def changing_over():
    grades = [{"name": x, "rate": 10, "holding_cost": 1} for x in "PQZ"]
    change = {"from": "P", "to": "Q", "idle_hours": 1, "waste_hours": 3}
    return plant(
        {
            "production": [
                {"tank": "Z", "start": 22, "hours": 3},
                {"tank": "U", "start": 25, "hours": 4},
            ]
        },
        grades=[grades[0], grades[1] | {"min_run_hours": 2, "min_campaign_hours": 9}, grades[2]],
        tanks=[tank("T"), tank("U", grade="Q"), tank("Z", grade="Z")],
        unit={"last_grade": "P", "changeovers": [change]},
        waste={"grade": "Z", "blend_into": "P", "blend_rate": 0.1},
    )


def test_a_changeover_and_a_campaign_go_on_over_midnight():
    first = step(changing_over(), 24)
    rows = [(x.tank, x.start, x.hours) for x in first.instance.state.in_hand.production]
    assert rows == [("Z", at(24), 1), ("U", at(25), 2)]
    later = step(first, 26).instance
    assert [(x.start, x.hours) for x in later.state.in_hand.production] == [(at(26), 1)]
    assert (later.unit.last_grade, plant_of(later).units[0].campaign_owed) == ("Q", 8)


def test_a_breakdown_breaks_off_a_changeover():
    answer = step(changing_over(), 24, down(25, 30))
    assert assumed(answer) == ["the unit has to break off its changeover, which must begin again"]
    assert plant_of(answer.instance).units[0].opening[1].waste_steps == 3
    assert check(answer.instance, Schedule()).valid


def trucks(**more):
    rows = {"pickups": [{"order": "a", "tank": "T", "start": 5}]}
    return plant(
        rows, tanks=[tank("T", 40)], orders=[order("a", 30, **more)], gantry={"slots_per_day": 2}
    )


def test_a_reported_load_is_held_to_its_tank():
    def loaded(tonnes):
        return step(trucks(), 8, {"kind": "loaded", "subject": "a", "tonnes": tonnes})

    assert (stocks(loaded(28)), assumed(loaded(28))) == ({"T": 12}, [])
    assert assumed(loaded(45)) == ["T would be 5 t short: it is taken as empty, so check its gauge"]
    with pytest.raises(InputError, match="far above T's 100 t"):
        loaded(300)


def test_a_no_show_that_is_reported_a_day_late_puts_its_tonnes_back_unless_gauged():
    first, absent = step(trucks(), 8), {"kind": "no-show", "subject": "a"}
    assert (stocks(first), first.instance.state.gantry_slots_used) == ({"T": 10}, 1)
    later = step(first, 30, absent)
    assert (stocks(later), later.instance.state.grades, later.instance.shipped) == (
        {"T": 40},
        (),
        (),
    )
    assert [x.id for x in later.instance.orders] == ["a"]
    gauged = step(trucks(), 8, {"kind": "level", "subject": "T", "tonnes": 39})
    assert gauged.gauged == (("T", at(8), 39, 10),)
    assert stocks(step(gauged, 30, absent)) == {"T": 39}


def test_a_placeholder_is_never_shipped():
    answer = step(trucks(firm=False, placeholder=True), 8)
    assert (stocks(answer), answer.shipped, answer.absent) == ({"T": 40}, (), set())
    assert [x.id for x in answer.instance.orders] == ["a"]


def test_forecast_demand_that_did_not_come_is_no_longer_owed():
    instance, schedule = trucks(firm=False, placeholder=True, to=20)
    grades = [instance.grades[0].replace(forecast={"mean": 30, "std": 0}), instance.grades[1]]
    first = step((instance.replace(grades=grades), schedule), 8)
    assert plant_of(first.instance).grades[0].target_kg == 30_000
    later = step(first, 30)
    assert [(x.sold, x.lapsed) for x in later.instance.state.grades] == [(0, 30)]


def test_a_truck_does_not_load_what_was_not_made():
    rows = {
        "production": [{"tank": "T", "start": 0, "hours": 3}],
        "pickups": [{"order": "a", "tank": "T", "start": 5}],
    }
    answer = step(plant(rows, orders=[order("a", 30)]), 8, down(1, 3))
    assert (stocks(answer)["T"], answer.absent, answer.made) == (10, {"a"}, {"P": 10})
    assert [(x.start, x.hours) for x in answer.done.production] == [(at(0), 1)]


def test_a_failed_test_holds_a_tank_only_from_its_time():
    failed = {"kind": "failed-test", "subject": "T", "hours": 20, "tonnes": 4}
    after, before = (step(trucks(), 8, failed | {"start": at(hour)}) for hour in (6, 4))
    assert (stocks(after), after.instance.tanks[0].held_until) == ({"T": 6}, at(26))
    assert (stocks(before), before.absent) == ({"T": 36}, {"a"})


def test_a_vessel_goes_on_loading_and_its_first_part_is_shipped():
    answer = step(trucks(vessel_rate=8), 7)
    assert [(x.id, x.volume) for x in answer.shipped] == [("a/1", 16)]
    assert [(x.id, x.volume) for x in answer.instance.orders] == [("a", 14)]
    assert not check(
        answer.instance, Schedule(pickups=[{"order": "a", "tank": "T", "start": 9}])
    ).valid
    assert (stocks(last := step(answer, 20)), last.instance.state.grades[0].sold) == ({"T": 10}, 30)


def shipping(**more):
    barge = {"name": "b", "capacity": 40, "rate": 20, "fixed_cost": 500}
    barge |= {"load": {"from": 10, "to": 14}, "discharge": {"from": 50, "to": 52}}
    rows = {
        "loads": [{"barge": "b", "tank": "T", "start": 10, "hours": 2}],
        "discharges": [{"barge": "b", "tank": "far", "start": 50, "hours": 2}],
    }
    return plant(
        rows,
        tanks=[tank("T", 40), tank("far", site="offsite")],
        barges=[barge],
        jetty={"slots": 1},
        **more,
    )


def test_cargo_stays_aboard_and_its_barge_as_typed():
    answer = step(shipping(), 11)
    assert [(x.barge, x.volume) for x in answer.instance.state.cargo] == [("b", 20)]
    assert (answer.instance.barges[0].capacity, answer.instance.barges[0].fixed_cost) == (40, 500)
    landed = step(step(answer, 30, {"kind": "late", "subject": "b", "hours": 5}), 56)
    assert (stocks(landed)["far"], landed.instance.state.jetty_slots_used) == (20, 0)
    assert plant_of(step(landed, 57).instance).jetty_slots == 0


@pytest.mark.parametrize(
    "event",
    [
        {"kind": "level", "subject": "far", "tonnes": 90},
        {"kind": "late", "subject": "b", "hours": 60},
    ],
)
def test_cargo_that_cannot_land_becomes_receipts(event):
    answer = step(step(shipping(), 20), 30, event)
    assert [(x.source, x.volume) for x in answer.instance.receipts] == [("b", 20)] * 2
    assert (answer.instance.state.cargo, answer.schedule.discharges) == ((), ())


def test_a_receipt_that_found_no_room_is_still_to_come():
    rows = {"pickups": [{"order": "a", "tank": "T", "start": 5}]}
    more = {"orders": [order("a", 30)], "receipts": [{"tank": "T", "volume": 50, "start": 6}]}
    answer = step(
        plant(rows, tanks=[tank("T", 70)], **more), 8, {"kind": "no-show", "subject": "a"}
    )
    assert stocks(answer) == {"T": 100}
    assert [(x.volume, x.start) for x in answer.instance.receipts] == [(20, at(8))]


def test_a_delivery_is_in_hand_once_its_lead_time_has_begun():
    supply = {"name": "s", "grade": "P", "volume": 30, "lead_hours": 10, "most": 2}
    rows = {"deliveries": [{"supply": "s", "tank": "T", "start": t} for t in (12, 40)]}
    answer = step(plant(rows, supplies=[supply]), 8, {"kind": "late", "subject": "s", "hours": 3})
    assert [x.start for x in answer.instance.state.in_hand.deliveries] == [at(15)]
    full = step(answer, 9, {"kind": "level", "subject": "T", "tonnes": 90})
    assert [(x.source, x.start) for x in full.instance.receipts] == [("s", at(15))]
    assert (
        plant_of(full.instance).supplies[0].most
        == plant_of(step(answer, 20).instance).supplies[0].most
        == 1
    )


def test_a_change_of_grade_waits_for_the_last_truck():
    rows = {
        "pickups": [{"order": "a", "tank": "T", "start": 5}],
        "tank_changes": [{"tank": "T", "grade": "Q", "start": 7}],
    }
    plan = plant(
        rows, tanks=[tank("T", 30, swing={"grades": ["Q"], "hours": 4})], orders=[order("a", 30)]
    )
    (state,) = step(plan, 9).instance.state.tanks
    assert (state.grade, state.changing_until) == ("Q", at(11))
    answer = step(plan, 9, {"kind": "no-show", "subject": "a"})
    assert (answer.instance.state.tanks[0].grade, answer.schedule.tank_changes[0].start) == (
        "P",
        at(9),
    )


def test_the_rest_of_a_pinned_run_is_pinned():
    answer = step(plant({"production": [{"tank": "T", "start": 5, "hours": 6, "pinned": True}]}), 8)
    assert [(x.start, x.hours, x.pinned) for x in answer.schedule.production] == [(at(8), 3, True)]


def test_a_pair_of_an_earlier_release_keeps_its_past():
    instance, schedule = trucks(firm=False, placeholder=True)
    answer = step((instance.replace(as_of=at(30)), schedule), 32, down(2, 9))
    assert (stocks(answer), answer.shipped, answer.instance.start) == ({"T": 10}, (), at(24).date())
    assert answer.instance.state.grades[0].sold == Decimal(30)
    assert "work before Tue 2 Mar 06:00 stands" in answer.facts[-1].message


def test_a_time_off_the_step_is_refused_by_name():
    with pytest.raises(InputError, match=r"hours 1\.5 is off the whole hour"):
        step(trucks(), 8, {"kind": "down", "hours": 1.5})
