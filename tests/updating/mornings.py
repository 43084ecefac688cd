"""A plant's mornings: seeded mishaps, the update that follows, and books kept apart from it."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta
from random import Random

from cpsched import Event, Instance, Schedule, check, update
from cpsched.checker import replay
from cpsched.planning.placeholders import is_placeholder
from cpsched.problem.activities import activities_of
from cpsched.problem.concessions import as_typed
from cpsched.problem.conversion import plant_of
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

    def __init__(self, instance, schedule, seed, calm=False):
        self.instance, self.schedule, self._rng = instance, schedule, Random(seed)
        self._clock, self._calm = instance.clock, calm
        self._models = [order for order in instance.orders if order.firm and not order.truck_size]
        self._known = {truck.id for truck in plant_of(instance).orders}
        self._owed = {truck.id for truck in plant_of(instance).orders if truck.firm}
        self._placeholders = {x.id for x in instance.orders if is_placeholder(x)}
        self._shipped, self._gone = Counter(), set()
        self.seen, self.day, self.events = Counter(), 0, []

    def step(self, **options):
        self.day += 1
        self._pinning = bool(options.get("pin_pickups"))
        self._plant = plant = plant_of(self.instance)
        self._rows = activities_of(plant, self.schedule)
        per_hour = self._clock.per_hour
        step = self.day * self._clock.per_day + self._rng.randint(5 * per_hour, 9 * per_hour)
        self.moment = self._clock.moment(step)
        self._now = plant.clock.step(self.moment)
        self.events = [*self._trucks(), *self._units(), *self._tanks(), *self._barges()]
        self.seen.update(event.kind for event in self.events)
        self._options = {"now": self.moment, "events": self.events, "notice_hours": NOTICE_HOURS}
        self._options["orders"] = self._erp_list() if self._happens(ERP_LIST) else None
        return self.again(**options)

    def again(self, **options):
        """This morning's update, which has no effect unless it gives a schedule."""
        answer = update(self.instance, self.schedule, **self._options, **options)
        if answer.schedule:
            # As they come back from their files.
            self.instance = Instance.from_dict(answer.instance.to_dict())
            self.schedule = Schedule.from_dict(answer.schedule.to_dict())
        return answer

    def take(self, order):
        """An order has come in between two mornings."""
        self._known.add(order.id)
        self._owed.add(order.id)

    def left(self, trucks, lapsed):
        """These have loaded, or lapsed, between two mornings."""
        self._shipped.update(trucks)
        self._gone |= lapsed
        assert not lapsed & self._owed, "a firm order is lost"

    def audit(self, answer):
        assert answer.status == "feasible", answer.notes
        assert check(self.instance, self.schedule).valid
        self._audit_orders(answer, plant_of(as_typed(self.instance)))
        self._audit_stocks(answer)

    def _audit_orders(self, answer, plant):
        steps = {x.order: plant.clock.step(x.start) for x in self.schedule.pickups}
        self._shipped.update(x.id for x in answer.shipped)
        assert set(self._shipped.values()) <= {1}, "a truck is shipped twice"
        absent = {x.subject for x in self.events if x.kind == "no-show"}
        assert not absent & {x.id for x in answer.shipped}
        waiting = {x.id for x in plant.orders}
        assert not waiting & (self._shipped.keys() | self._gone), "a closed order is open"
        missing = self._known - waiting - self._shipped.keys() - self._gone
        lapsed = {x.subject for x in answer.facts if x.kind == "lapsed"} | self._placeholders
        assert {x.partition("/")[0] for x in missing} <= {x.partition("/")[0] for x in lapsed}
        assert not self._placeholders & self._shipped.keys(), "a placeholder is shipped"
        self.left((), missing)
        due = {x.id: x.window.stop for x in plant.orders}
        unserved = {
            x for x in waiting & self._owed if steps.get(x, plant.steps) >= due[x] <= plant.steps
        }
        assert unserved <= {x.order for x in answer.late}, "a late order is not marked"

    def _audit_stocks(self, answer):
        """The old plan, less what did not happen, gives each level unless it left its limits."""
        plant, now, rows = self._plant, self._now, self._rows
        loaded = {name for x in answer.shipped for name in (x.id, x.id.rpartition("/")[0])}
        pickups = [x for x in rows.pickups if plant.orders[x.order].id in loaded]
        steps = list(rows.by_step("production"))
        for event in (x for x in self.events if x.kind == "down"):
            span = event.span(plant.clock, now)
            u = [unit.name or None for unit in plant.units].index(event.subject)
            steps = [x for x in steps if x.unit != u or x.start not in span]
        done = replace(rows, production=tuple(steps), pickups=tuple(pickups)).between(0, now)
        # A batch that takes straight from the flow before it has begun.
        begun = {
            x.unit for x in self.instance.state.units if x.batch and x.batch.start == self.moment
        }
        batches = [x for x in rows.batches if x.start == now and plant.units[x.unit].name in begun]
        played = replay(plant, replace(done, batches=(*done.batches, *batches)))
        expected_kg = Counter()
        for tank, level_kg in zip(
            plant.tanks, played.level_kg[:, min(now, plant.steps)], strict=True
        ):
            expected_kg[tank.name] += int(level_kg)
        found_kg = {tank.name: kg(tank.initial) for tank in self.instance.tanks}
        for event in (x for x in self.events if x.kind == "loaded"):
            _, o, k = next(x for x in pickups if plant.orders[x.order].id == event.subject)
            expected_kg[plant.tanks[k].name] += plant.orders[o].volume_kg - kg(event.tonnes)
        for event in (x for x in self.events if x.kind == "level"):
            expected_kg[event.subject] = kg(event.tonnes)
            assert begun or found_kg[event.subject] == kg(event.tonnes)
        # A swing tank that a truck has not emptied waits for its change.
        for row in done.tank_changes if self.events else ():
            name = plant.tanks[row.tank].name
            expected_kg[name] = found_kg[name]
        assumed = [x.message for x in answer.facts if x.kind == "assumed"]
        stopped = any(x.kind == "down" for x in self.events) and any(x.recipes for x in plant.units)
        if (
            now <= plant.steps
            and not stopped
            and all("was down" in x or "did not load" in x for x in assumed)
        ):
            assert found_kg == dict(expected_kg), (
                found_kg.items() ^ expected_kg.items(),
                self.events,
            )
            self.seen["stocks compared"] += 1

    def _happens(self, chance):
        return self._rng.random() < chance and not self._calm

    def _trucks(self):
        plant, plain = self._plant, {grade.name for grade in self.instance.grades}
        due = [plant.orders[o] for t, o, _ in self._rows.pickups if t < self._now]
        due = [x for x in due if not x.vessel_kg and x.id not in self._placeholders]
        self._rng.shuffle(due)
        if due and self._happens(NO_SHOW):
            yield Event(kind="no-show", subject=due.pop().id)
        due = [x for x in due if self.instance.orders[x.source].grade in plain]
        if due and self._happens(OTHER_AMOUNT):
            amount = tonnes(round(due[0].volume_kg * self._rng.uniform(0.9, 1.03)))
            yield Event(kind="loaded", subject=due[0].id, tonnes=amount)

    def _units(self):
        if self._happens(BREAKDOWN):
            start = self._plant.clock.moment(
                self._now - self._rng.randint(0, 4 * self._clock.per_hour)
            )
            unit = self._rng.choice(self._plant.units).name or None
            yield Event(kind="down", subject=unit, start=start, hours=self._rng.randint(3, 14))

    def _tanks(self):
        plant, rng = self._plant, self._rng
        if self._happens(GAUGE):
            k = rng.randrange(len(self.instance.tanks))
            levels_kg = check(self.instance, self.schedule).levels_kg[plant.tanks[k].name]
            level_kg = levels_kg[min(self._now, plant.steps)]
            read_kg = min(plant.tanks[k].capacity_kg, round(level_kg * rng.uniform(0.95, 1.05)))
            yield Event(kind="level", subject=plant.tanks[k].name, tonnes=tonnes(read_kg))
        if self._happens(FAILED_TEST):
            yield Event(kind="failed-test", subject=rng.choice(plant.tanks).name, hours=12)

    def _barges(self):
        coming = sorted(x for x in self._rows.loads if x.start >= self._now)
        if coming and self._happens(LATE_BARGE):
            name = self._plant.barges[coming[0].barge].name
            yield Event(
                kind="late", subject=name, start=self.moment, hours=self._rng.randint(2, 12)
            )

    def _erp_list(self):
        """What is still open, which a truck that the plant could not fill is too."""
        rng, today = self._rng, self.moment.date()
        trial = update(
            self.instance, self.schedule, now=self.moment, events=self.events, work_limit=0
        )
        closed = self._shipped.keys() | {x.id for x in trial.shipped}
        orders = [x for x in self.instance.orders if x.id not in closed | self._placeholders]
        if any(x.truck_size for x in orders) or any(x.vessel_rate for x in trial.shipped):
            return None
        far = [] if self._pinning else orders
        far = [
            x for x in far if self._plant.clock.step(x.from_) > self._now + 2 * self._clock.per_day
        ]
        if far and self._happens(CANCELLED / ERP_LIST):
            orders.remove(gone := rng.choice(far))
            self._gone.add(gone.id)
            self.seen["cancelled"] += 1
        if self._models and self._happens(NEW_ORDER / ERP_LIST):
            first = today + timedelta(days=rng.randint(4, 9))
            window = {"from_": first, "to": first + timedelta(days=3)}
            orders.append(new := rng.choice(self._models).replace(id=f"N{self.day}", **window))
            self.take(new)
            self.seen["added"] += 1
        return orders or None
