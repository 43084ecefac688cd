"""A plant's mornings: seeded mishaps, the update that follows, and books kept apart from it."""

from collections import Counter
from dataclasses import replace
from random import Random

from cpsched import Event, Instance, Schedule, check, update
from cpsched.checker import replay
from cpsched.problem.activities import activities_of
from cpsched.problem.clock import Clock
from cpsched.problem.plant import plant_of
from cpsched.problem.units import kg, tonnes

NOTICE_HOURS = 12
# The chance of each in a day.
NO_SHOW, OTHER_AMOUNT, BREAKDOWN, GAUGE, FAILED_TEST, LATE_BARGE = 0.4, 0.4, 0.15, 0.4, 0.1, 0.1
NEW_ORDER, CANCELLED, ERP_LIST = 0.4, 0.15, 0.5


class Mornings:
    """`step` lives through a day and updates the plan. `audit` holds that to the books.

    Attributes:
        seen: How often each kind of event came up, and on how many mornings stocks were compared.
    """

    def __init__(self, instance, schedule, seed):
        self.instance, self.schedule, self._rng = instance, schedule, Random(seed)
        self._clock, self._day = Clock(instance.start), 0
        self._models = [order for order in instance.orders if order.firm and not order.truck_size]
        self._known = {truck.id for truck in plant_of(instance).orders}
        self._owed = {truck.id for truck in plant_of(instance).orders if truck.firm}
        self._shipped, self._gone = Counter(), set()
        self.seen = Counter()

    def step(self, **limits):
        self._day += 1
        self._plant = plant = plant_of(self.instance)
        self._rows = activities_of(plant, self.schedule)
        self._moment = self._clock.moment(24 * self._day + self._rng.randint(5, 9))
        self._now = plant.clock.step(self._moment)
        self._since = plant.clock.step(self.instance.as_of or 0)
        self._events = [*self._trucks(), *self._units(), *self._tanks(), *self._barges()]
        self.seen.update(event.kind for event in self._events)
        orders = self._erp_list() if self._happens(ERP_LIST) else None
        answer = update(
            self.instance,
            self.schedule,
            now=self._moment,
            events=self._events,
            orders=orders,
            notice_hours=NOTICE_HOURS,
            **limits,
        )
        if answer.schedule:
            # As they come back from their files.
            self.instance = Instance.from_dict(answer.instance.to_dict())
            self.schedule = Schedule.from_dict(answer.schedule.to_dict())
        return answer

    def audit(self, answer):
        assert answer.status == "feasible"
        verdict = check(self.instance, self.schedule)
        assert verdict.valid
        plant = plant_of(self.instance)
        now = plant.clock.step(self._moment)
        hours = {x.order: plant.clock.step(x.start) for x in self.schedule.pickups}
        self._audit_orders(answer, plant, now, hours)
        before = {self._plant.orders[o].id: t - self._now for t, o, _ in self._rows.pickups}
        for truck, hour in hours.items():
            booked = before.get(truck, -1)
            assert hour < now or hour - now >= (
                min(booked, NOTICE_HOURS) if booked >= 0 else NOTICE_HOURS
            )
        # Without the batches that start at that moment, whose inputs the checker has netted.
        past = activities_of(plant, self.schedule).between(0, now)
        self._audit_stocks(answer, replay(plant, past).level_kg[:, now].tolist())

    def _audit_orders(self, answer, plant, now, hours):
        self._shipped.update(x.id for x in answer.shipped)
        assert set(self._shipped.values()) <= {1}, "a truck is shipped twice"
        absent = {x.subject for x in self._events if x.kind == "no-show"}
        assert not absent & {x.id for x in answer.shipped}
        waiting = {x.id for x in plant.orders if hours.get(x.id, now) >= now}
        assert not waiting & (self._shipped.keys() | self._gone), "a closed order is open"
        missing = self._known - waiting - self._shipped.keys() - self._gone
        lapsed = {x.subject for x in answer.facts if x.kind == "lapsed"}
        assert {x.partition("/")[0] for x in missing} == {x.partition("/")[0] for x in lapsed}
        assert not missing & self._owed, "a firm order is lost"
        self._gone |= missing
        windows = {x.id: x.window for x in plant.orders}
        unserved = {
            x
            for x in waiting & self._owed
            if hours.get(x, plant.steps) >= windows[x].stop <= plant.steps
        }
        assert unserved <= {x.order for x in answer.late}, "a late order is not marked"

    def _audit_stocks(self, answer, found_kg):
        """The old plan, less what did not happen, gives each level unless it left its limits."""
        plant, now, rows = self._plant, self._now, self._rows
        loaded = {x.id for x in answer.shipped}
        lifts = [
            x for x in rows.pickups if x.start < self._since or plant.orders[x.order].id in loaded
        ]
        index = {tank.name: k for k, tank in enumerate(plant.tanks)}
        hours = [
            x._replace(start=x.start + n, steps=1) for x in rows.production for n in range(x.steps)
        ]
        for event in (x for x in self._events if x.kind == "down"):
            span = event.span(plant.clock, now)
            u = [unit.name or None for unit in plant.units].index(event.subject)
            hours = [x for x in hours if x.unit != u or x.start not in span]
        done = replace(rows, production=tuple(hours), pickups=tuple(lifts)).between(0, now)
        expected_kg = replay(plant, done).level_kg[:, now].tolist()
        for event in self._events:
            if event.kind == "loaded":
                _, o, k = next(x for x in lifts if plant.orders[x.order].id == event.subject)
                expected_kg[k] += plant.orders[o].volume_kg - kg(event.tonnes)
        for event in (x for x in self._events if x.kind == "level"):
            k = index[event.subject]
            expected_kg[k] = kg(event.tonnes)
            assert found_kg[k] == expected_kg[k]
        assumed = [x.message for x in answer.facts if x.kind == "assumed"]
        if all(
            (x.startswith("making") and x.endswith("was out")) or "did not load" in x
            for x in assumed
        ):
            assert found_kg == expected_kg
            self.seen["stocks compared"] += 1

    def _happens(self, chance):
        return self._rng.random() < chance

    def _trucks(self):
        plant, plain = self._plant, {grade.name for grade in self.instance.grades}
        due = [plant.orders[o] for t, o, _ in self._rows.pickups if self._since <= t < self._now]
        self._rng.shuffle(due)
        if due and self._happens(NO_SHOW):
            yield Event(kind="no-show", subject=due.pop().id)
        due = [x for x in due if self.instance.orders[x.source].grade in plain]
        if due and self._happens(OTHER_AMOUNT):
            amount = tonnes(round(due[0].volume_kg * self._rng.uniform(0.9, 1.03)))
            yield Event(kind="loaded", subject=due[0].id, tonnes=amount)

    def _units(self):
        if self._happens(BREAKDOWN):
            start = self._plant.clock.moment(self._now - self._rng.randint(0, 8))
            unit = self._rng.choice(self._plant.units).name or None
            yield Event(kind="down", subject=unit, start=start, hours=self._rng.randint(3, 14))

    def _tanks(self):
        plant, rng = self._plant, self._rng
        if self._happens(GAUGE):
            k = rng.randrange(len(plant.tanks))
            level_kg = replay(plant, self._rows).level_kg[k, min(self._now, plant.steps)]
            read_kg = min(plant.tanks[k].capacity_kg, round(level_kg * rng.uniform(0.95, 1.05)))
            yield Event(kind="level", subject=plant.tanks[k].name, tonnes=tonnes(read_kg))
        if self._happens(FAILED_TEST):
            yield Event(kind="failed-test", subject=rng.choice(plant.tanks).name, hours=12)

    def _barges(self):
        coming = sorted(x for x in self._rows.loads if x.start >= self._now)
        if coming and self._happens(LATE_BARGE):
            name = self._plant.barges[coming[0].barge].name
            yield Event(
                kind="late", subject=name, start=self._moment, hours=self._rng.randint(2, 12)
            )

    def _erp_list(self):
        """What is still open, which a truck that the plant could not fill is too."""
        rng, today = self._rng, self._moment.date()
        trial = update(
            self.instance, self.schedule, now=self._moment, events=self._events, work_limit=0
        )
        closed = self._shipped.keys() | {x.id for x in trial.shipped}
        orders = [x for x in self.instance.orders if x.id not in closed]
        if any(x.truck_size for x in orders):
            return None
        far = [x for x in orders if self._plant.clock.step(x.from_) > self._now + 48]
        if far and self._happens(CANCELLED / ERP_LIST):
            orders.remove(gone := rng.choice(far))
            self._gone.add(gone.id)
            self.seen["cancelled"] += 1
        if self._models and self._happens(NEW_ORDER / ERP_LIST):
            first = Clock(today).day(rng.randint(4, 9))
            window = {"from_": first, "to": Clock(first).day(3)}
            orders.append(new := rng.choice(self._models).replace(id=f"N{self._day}", **window))
            self._known.add(new.id)
            self._owed.add(new.id)
            self.seen["added"] += 1
        return orders
