"""A month of a planner's commands in any order, each one's output being the next one's input.

The default profile plays a few mornings, and the long one thirty.
"""

from collections import Counter
from datetime import timedelta
from functools import partial
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import pytest
from hypothesis import settings, strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from cpsched import (
    Schedule,
    check,
    load_instance,
    load_schedule,
    promise,
    replan,
    roll_forward,
    solve,
)
from cpsched.examples import path_of
from cpsched.files.store import save_pair
from cpsched.planning.given_up import late_orders
from cpsched.planning.placeholders import is_placeholder
from cpsched.planning.times import dated
from cpsched.problem.activities import LASTING, TABLES, activities_of, schedule_of
from cpsched.problem.conversion import plant_of
from tests.properties.profile import LONG, cases
from tests.support import DATA, INSTANCES
from tests.updating.mornings import NOTICE_HOURS, Mornings

QUICKLY, BRIEFLY = {"work_limit": 1, "workers": 1}, {"work_limit": 0.2, "workers": 1}
# An update writes the plant's state to these, and what is reported.
WRITTEN = {
    "start", "days", "as_of", "state", "concessions", "log", "shipped", "orders", "receipts",
    "initial", "held_until", "gauged_at", "last_grade", "hours_since", "downtime",
    "load", "discharge",
}  # fmt: skip
picks = st.integers(0, 999)


def stored(name):
    plan = DATA / "reference" / f"{Path(name).name}.json"
    return lambda: (load_instance(INSTANCES / f"{name}.json"), load_schedule(plan))


PLANTS = {
    "week": lambda: (load_instance(path_of("week")), load_schedule(path_of("week-plan"))),
    "barges": stored("high-demand-low-stock-31d"),
    "batches": stored("sites/two-stage-2"),
    "blending": stored("works/blending-1"),
}


def typed(value):
    if isinstance(value, dict):
        return {key: typed(item) for key, item in value.items() if key not in WRITTEN}
    return [typed(item) for item in value] if isinstance(value, list) else value


def moments(instance, schedule, since, pinned=False):
    """What a schedule does from a time on, step by step, in names and times."""
    clock, found = instance.clock, Counter()
    for table in TABLES:
        for row in (x for x in getattr(schedule, table) if x.pinned or not pinned):
            first, names = (
                clock.step(row.start),
                row.model_dump(exclude={"start", "hours", "pinned"}),
            )
            steps = range(first, first + (clock.steps(row.hours) if table in LASTING else 1))
            found.update((table, t, str(names)) for t in map(clock.moment, steps) if t >= since)
    return found


def filled(instance, schedule, pinned=False):
    """Each unit, tank and time at which a run fills it."""
    clock, runs = instance.clock, [x for x in schedule.production if x.pinned or not pinned]
    steps = ((x, clock.step(x.start) + n) for x in runs for n in range(clock.steps(x.hours)))
    return {(x.unit, x.tank, clock.moment(t)) for x, t in steps}


class Planner(RuleBasedStateMachine):
    def __init__(self, name, mornings, calm, seen):
        super().__init__()
        first, self.plan = PLANTS[name]()
        if calm:
            # No truck comes for a placeholder, so a month with them cannot go as planned.
            first = first.replace(orders=[x.replace(placeholder=False) for x in first.orders])
        self.first, self.mornings = dated(first, first.clock), mornings
        self.calm, self.seen, self.done = calm, seen, {table: [] for table in TABLES}
        self.orders = {order.id: order for order in self.first.orders}
        self.end = self.first.start + timedelta(days=self.first.days)

    @property
    def pair(self):
        return self.world.instance, self.world.schedule

    @property
    def now(self):
        return self.world.instance.as_of

    def has_days_left(self):
        # Only a calm month keeps its end, so that its days can be held to the first instance.
        return self.world.day < min(self.mornings, self.first.days - 1 if self.calm else 99)

    def can_roll(self):
        return self.has_days_left() and self.now.hour and self.world.instance.days > 1

    @initialize(seed=picks)
    def begin(self, seed):
        self.world = Mornings(self.first, self.plan, seed, self.calm)
        self.rng, self.offset = Random(seed), seed
        self.update(None)

    @precondition(has_days_left)
    @rule(pick=st.none() | picks)
    def update(self, pick):
        old = self.pair
        today = self.first.start + timedelta(days=self.world.day + 1)
        options = QUICKLY | ({"days": (self.end - today).days} if self.calm else {})
        answer = self.world.step(**options, **self.pins(pick, today + timedelta(days=1)))
        if answer.status == "unknown":
            # A pinned run may need feed that takes a longer search to make.
            answer = self.world.again(**options | {"work_limit": 10})
        if released := answer.status == "infeasible":
            assert not self.calm and any(x.rule == "pin" for x in answer.conflict)
            answer = self.world.again(**options, unpin=True)
            self.seen["pins clashed"] += 1
        self.world.audit(answer)
        assert not self.calm or not (
            answer.changes or answer.concessions or answer.facts[len(answer.shipped) :]
        )
        closed = {x.subject for x in answer.facts if x.kind in ("no-show", "cancelled", "late")}
        self.follows(*old)
        self.compare(*old, answer.late, closed, released)
        self.seen["late"] += bool(answer.late)
        self.seen["given up"] += bool(answer.concessions)

    @rule(pick=picks, days=st.integers(0, 4))
    def promise(self, pick, days):
        model = self.first.orders[pick % len(self.first.orders)]
        end = self.world.instance.clock.day(self.world.instance.days - 1)
        first = min(self.now.date() + timedelta(days=days), end)
        last = min(first + timedelta(days=2), end)
        truck = {"grade": model.grade, "volume": min(model.volume, 20), "from_": first, "to": last}
        answer = promise(*self.pair, **truck, **BRIEFLY)
        if offer := answer.offer:
            self.orders[offer.order.id] = offer.order
            self.world.take(offer.order)
            self.adopt("promise", offer.instance, offer.schedule, offer.late)

    @rule(pick=st.none() | picks, price=st.sampled_from([None, 1]))
    def replan(self, pick, price):
        answer = replan(
            *self.pair, change_cost=price, **self.pins(pick, self.now.date()), **BRIEFLY
        )
        assert check(self.world.instance, answer.schedule).valid
        self.adopt("replan", answer.instance, answer.schedule, answer.late)

    @rule()
    def solve(self):
        instance, schedule = self.pair
        answer = solve(instance, start_from=schedule, **BRIEFLY)
        assert check(instance, answer.schedule).valid
        self.adopt("solve", answer.instance, answer.schedule, ())

    @precondition(can_roll)
    @rule()
    def roll(self):
        old = self.pair
        rolled = roll_forward(*old, to=self.now.date() + timedelta(days=1))
        # What a placeholder was to take stays in its tank, which may then lack room.
        broken = {x.rule for x in check(rolled.instance, rolled.schedule).violations}
        assert rolled.valid or (broken == {"ullage"} and any(map(is_placeholder, old[0].orders)))
        if not rolled.valid:
            return
        self.world.instance, self.world.schedule = rolled.instance, rolled.schedule
        shipped = {x.id for x in rolled.instance.shipped} - {x.id for x in old[0].shipped}
        before, after = ({x.id for x in plant_of(i).orders} for i in (old[0], rolled.instance))
        self.world.left(shipped, before - after - shipped)
        self.follows(*old)
        self.compare(*old, ())
        self.seen["roll"] += 1

    @rule(ending=st.sampled_from(["json", "json", "xlsx"]))
    def save_and_load(self, ending):
        instance, schedule = self.pair
        with TemporaryDirectory() as folder:
            paths = [Path(folder, f"{name}.{ending}") for name in ("plant", "plan")]
            save_pair(instance, paths[0], schedule, paths[1])
            loaded = load_instance(paths[0]), load_schedule(paths[1])
        assert loaded == (instance, schedule)
        self.world.instance, self.world.schedule = loaded

    @invariant()
    def the_pair_is_valid_and_as_typed(self):
        instance, schedule = self.pair
        assert check(instance, schedule).valid
        assert typed(instance.to_dict()) == typed(self.first.to_dict())
        for order in (x for x in instance.orders if x.id in self.orders):
            # A vessel may be partly loaded, and real orders use a placeholder up.
            changes = {"volume": order.volume} if order.vessel_rate or is_placeholder(order) else {}
            assert order == self.orders[order.id].replace(**changes)

    def teardown(self):
        """The mornings that Hypothesis left are played too, with each command in turn."""
        if not hasattr(self, "world") or not self.now:
            return
        while self.has_days_left():
            pick = self.rng.randrange(1000)
            command = [
                partial(self.promise, pick, pick % 5),
                partial(self.replan, pick, pick % 3 or None),
                self.solve,
                partial(self.save_and_load, "xlsx" if pick % 2 else "json"),
                self.roll if self.can_roll() else self.solve,
            ][(self.world.day + self.offset) % 5]
            for step in (command, partial(self.update, pick if pick % 3 == 0 else None)):
                step()
                self.the_pair_is_valid_and_as_typed()
        self.seen.update(self.world.seen)
        if self.calm:
            self.the_days_make_a_valid_month()

    def the_days_make_a_valid_month(self):
        rest = self.world.schedule
        tables = {table: [*self.done[table], *getattr(rest, table)] for table in TABLES}
        # A vessel that is loading at an update is booked again for its rest.
        tables["pickups"] = list({x.order: x for x in reversed(tables["pickups"])}.values())
        month = self.first.replace(orders=list(self.orders.values()))
        assert check(month, Schedule(**tables)).violations == ()

    def pins(self, pick, day):
        """Pin a run or a pickup that comes after a day."""
        instance, schedule = self.pair
        waste = instance.waste and instance.waste.grade
        tanks = {tank.name for tank in instance.tanks if tank.grade != waste}
        rows = [x for x in schedule.production if x.tank in tanks] + [*schedule.pickups]
        clock = instance.clock
        rows = [x for x in rows if clock.step(x.start) >= clock.end_step(day)]
        if pick is None or not rows:
            return {}
        self.seen["pins"] += 1
        if hasattr(row := rows[pick % len(rows) if pick % 2 else 0], "order"):
            return {"pin_pickups": [row.order]}
        return {"pin_runs": [(row.unit, clock.moment(clock.step(row.start)))]}

    def adopt(self, command, instance, schedule, late):
        old = self.pair
        self.world.instance, self.world.schedule = instance or old[0], schedule
        keys = "start", "days", "as_of", "state", "tanks", "shipped", "receipts", "unit", "units"
        assert [getattr(self.world.instance, x) for x in keys] == [getattr(old[0], x) for x in keys]
        self.compare(*old, late)
        self.seen[command] += 1

    def follows(self, old, schedule):
        """What has happened is only added to, and the days that were carried out are kept."""
        instance, plant = self.world.instance, plant_of(old)
        before, after = (
            {(x.id, x.tank, x.start, x.volume) for x in i.shipped} for i in (old, instance)
        )
        assert before <= after
        made = Counter()
        for tally in instance.log.made:
            made[tally.grade] += tally.tonnes
        assert +made == +Counter({x.grade: x.made for x in instance.state.grades})
        rows = activities_of(plant, schedule).between(0, plant.clock.step(self.now))
        for table in TABLES:
            self.done[table] += getattr(schedule_of(plant, rows), table)

    def compare(self, old, before, told, closed=(), released=False):
        """The pins, the notice and the late trucks of a schedule bind the next."""
        instance, after = self.pair
        pinned = moments(old, before, self.now, pinned=True)
        if not released:
            pinned = Counter(
                {x: n for x, n in pinned.items() if not any(repr(y) in x[2] for y in closed)}
            )
            assert pinned <= moments(instance, after, self.now, pinned=True), "a pin is lost"
            step = timedelta(minutes=instance.clock.step_minutes)
            edges = {(*x[:2], x[2] + d) for x in filled(old, before, True) for d in (step, -step)}
            assert edges & filled(instance, after) <= filled(old, before), "a pinned run has grown"
        was = {x.order: old.clock.moment(old.clock.step(x.start)) for x in before.pickups}
        loading = {x.order for x in instance.state.in_hand.pickups}
        until = self.world.moment + timedelta(hours=NOTICE_HOURS)
        for row in (x for x in after.pickups if x.order not in loading):
            booked = was.get(row.order, until)
            assert row.start >= (min(booked, until) if booked >= self.now else until), "no notice"
        late = {x.order for x in late_orders(old, before)}
        worse = {
            x.order
            for x in after.pickups
            if x.order in late and x.start > was.get(x.order, x.start)
        }
        assert worse <= {x.order for x in told}, "a late truck gets later with no word"


@pytest.mark.parametrize("calm", [False, True], ids=["mishaps", "calm"])
@pytest.mark.parametrize("name", PLANTS)
def test_the_past_the_tonnes_the_pins_and_what_was_typed_stay(name, calm):
    small, seen = name == "week", Counter()
    mornings = 9 if small and LONG else 30 if LONG else 6 if small else 2
    limits = settings(cases(1 + small, 2), stateful_step_count=30 if LONG else 4)
    run_state_machine_as_test(lambda: Planner(name, mornings, calm, seen), settings=limits)
    assert seen["stocks compared"]
    assert not (LONG or small) or all(seen[x] for x in ("replan", "solve", "roll", "pins")), seen
