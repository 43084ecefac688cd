"""The instance that starts from where the plant is: its state, stocks, holds and last grades."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from cpsched.planning.outturn import Outturn
from cpsched.planning.times import changed, with_units
from cpsched.problem.instance import Instance, Receipt, Tank, Unit
from cpsched.problem.production import unit_records, unit_states
from cpsched.problem.records.state import GradeState, State
from cpsched.problem.units import kg, show_tonnes, tonnes
from cpsched.risk.tanks import NEVER
from cpsched.risk.units import Arrival, working_steps


class _Work(NamedTuple):
    """A run or a batch. A batch that was held up has fewer `steps` than it lasted."""

    start: int
    stop: int
    steps: int
    grade: int
    tank: int | None


def given(**values: object) -> dict[str, Any]:
    """The keys of a record that say something, so that a state stays short."""
    return {key: value for key, value in values.items() if value}


class NextState:
    """Reads the plant off an outturn.

    Args:
        outturn: It gains a fact for each level that has to be put within its tank.
        coming_changes: The swing tanks' grades that the rest of the schedule brings into use.

    Attributes:
        notes: What is under way.
    """

    def __init__(self, outturn: Outturn, coming_changes: set[int]) -> None:
        self._outturn, self._plant, self._now = outturn, outturn.plant, outturn.now
        self._clock, self._farm = outturn.plant.clock, outturn.follower.farm
        self._old, self._coming = outturn.instance.state or State(), coming_changes
        self._level_kg = self._farm.level_kg.copy()
        self.notes: list[str] = []
        due = outturn.follower.units.arrivals
        self._arrivals = [x for step in sorted(due) for x in due[step] if x.volume_kg]
        self._fit_levels()

    def instance(self, lapsed_kg: Counter[str]) -> Instance:
        """Not yet validated. It starts today, and has the old instance's orders and length.

        Args:
            lapsed_kg: By grade, the forecast demand whose time has passed since the old state.
        """
        instance, clock, today = (
            self._outturn.instance,
            self._clock,
            self._now // self._clock.per_day,
        )
        units = [self._unit(u) for u in range(len(self._plant.units))]
        passed = (self._old.costing_days_passed + today) % instance.costing_days
        state = given(
            gantry_slots_used=self._slots_used(True, self._old.gantry_slots_used),
            terminal_slots_used=self._slots_used(False, self._old.terminal_slots_used),
            jetty_slots_used=self._old.jetty_slots_used + self._barges_gone(),
            costing_days_passed=passed,
            units=[x for _, x in units if x.keys() - {"unit"}],
            tanks=list(self._swings()),
            cargo=list(self._cargo()),
            grades=list(self._grades(lapsed_kg)),
            supplies=list(self._supplies()),
        )
        receipts = [x for x in instance.receipts if clock.step(x.start) >= self._now]
        receipts += self._overdue_receipts()
        return changed(
            with_units(instance, [x for x, _ in units]),
            start=clock.day(today),
            as_of=clock.moment(self._now),
            state=State.from_dict({"at": clock.moment(self._now)} | state),
            tanks=tuple(map(self._tank, instance.tanks, self._farm.in_use)),
            **({"receipts": tuple(receipts)} if receipts or instance.receipts else {}),
        )

    def _fit_levels(self) -> None:
        """What waits outside a tank or a store is still to come."""
        plant, farm, level_kg = self._plant, self._farm, self._level_kg
        outside_kg = [
            max(0, level_kg[k] - (0 if farm.open_from[k] == NEVER else tank.capacity_kg))
            for k, tank in enumerate(plant.tanks)
        ]
        gauged = {k: moment for k, moment, _, _ in farm.gauged}
        for store in plant.stores:
            over_kg = sum(level_kg[k] - outside_kg[k] for k in store.tanks) - store.capacity_kg
            for k in sorted(store.tanks, key=lambda k: -farm.filled_at[k]):
                if over_kg > 0 and farm.filled_at[k] >= gauged.get(k, 0):
                    part_kg = min(over_kg, max(0, level_kg[k] - outside_kg[k]))
                    outside_kg[k], over_kg = outside_kg[k] + part_kg, over_kg - part_kg
        for k, tank in enumerate(plant.tanks):
            if level_kg[k] < 0:
                words = "short: it is taken as empty, so check its gauge"
                self._outturn.assume(
                    tank.name, f"{tank.name} would be {show_tonnes(-level_kg[k])} {words}"
                )
            elif outside_kg[k]:
                self._arrivals.append(Arrival(self._now - 1, k, outside_kg[k]))
            level_kg[k] = max(0, level_kg[k] - outside_kg[k])
        self._arrivals = [self._overdue(x) if x.unit is None else x for x in self._arrivals]

    def _overdue(self, arrival: Arrival) -> Arrival:
        """A swing tank takes no receipts, so a unit that makes the grade keeps what is left."""
        plant, tank = self._plant, self._plant.tanks[arrival.tank]
        if arrival.due >= self._now:
            return arrival
        makers = (
            u
            for u, unit in enumerate(plant.units)
            if tank.grade in (*unit.products, *(y.grade for x in unit.recipes for y in x.outputs))
        )
        unit = None if tank.swing is None else next(makers, None)
        fate = (
            "is taken as sent back"
            if tank.swing is not None and unit is None
            else "is still to come"
        )
        words = f"{show_tonnes(arrival.volume_kg)} for {tank.name} found no room, and {fate}"
        self._outturn.assume(tank.name, words)
        return arrival._replace(unit=unit)

    def _overdue_receipts(self) -> Iterator[Receipt]:
        for x in self._arrivals:
            tank = self._plant.tanks[x.tank]
            if x.unit is None and x.due < self._now and tank.swing is None:
                start = self._clock.moment(self._landing(x))
                yield Receipt(tank=tank.name, volume=tonnes(x.volume_kg), start=start)

    def _landing(self, arrival: Arrival) -> int:
        outage = self._plant.tanks[arrival.tank].outage
        return working_steps(max(arrival.due, self._now), 1, outage.__contains__)[0]

    def _tank(self, record: Tank, k: int) -> Tank:
        farm = self._farm
        if self._level_kg[k] != kg(record.initial):
            record = changed(record, initial=tonnes(self._level_kg[k]))
        held = farm.free_from[k] > max(self._now, farm.open_from[k])
        return changed(record, held_until=self._clock.moment(farm.free_from[k]) if held else None)

    def _swings(self) -> Iterator[dict[str, Any]]:
        plant = self._plant
        for swing in plant.swings:
            k = self._farm.in_use[swing.tanks[0]]
            until = max(self._farm.open_from[k], swing.free_from)
            changing = until > self._now and self._clock.moment(until)
            grade = plant.grades[plant.tanks[k].grade].name
            yield given(tank=swing.name, grade=grade, changing_until=changing)

    def _slots_used(self, onsite: bool, used: int) -> int:
        midnight = self._now - self._now % self._clock.per_day
        sites = {tank.name: tank.onsite for tank in self._plant.tanks}
        today = (
            count
            for load, count in self._outturn.loads.items()
            if load.step >= midnight and not load.is_vessel and sites.get(load.tank) == onsite
        )
        return max(0, sum(today) + (used if self._plant.now >= midnight else 0))

    def _barges_gone(self) -> int:
        voyages = self._outturn.follower.jetty.voyages
        return sum(bool(x.loaded_kg or x.barge.aboard) and not x.cargo_kg.total() for x in voyages)

    def _cargo(self) -> Iterator[dict[str, Any]]:
        for voyage in sorted(self._outturn.follower.jetty.voyages, key=lambda x: x.sailing.barge):
            name = voyage.barge.name
            for g, cargo_kg in sorted((+voyage.cargo_kg).items()):
                yield given(barge=name, grade=self._plant.grades[g].name, volume=tonnes(cargo_kg))
            if total_kg := voyage.cargo_kg.total():
                self.notes.append(f"{name} has {show_tonnes(total_kg)} aboard")

    def _grades(self, lapsed_kg: Counter[str]) -> Iterator[dict[str, Any]]:
        old, made_kg = {x.grade: x for x in self._old.grades}, self._outturn.follower.units.made_kg
        sold_kg: Counter[int] = Counter()
        for load, count in self._outturn.loads.items():
            sold_kg[load.grade] += count * load.volume_kg
        for g in self._plant.products:
            name = self._plant.grades[g].name
            before = old.get(name, GradeState(grade=name))
            made, sold = before.made + tonnes(made_kg[g]), max(0, kg(before.sold) + sold_kg[g])
            lapsed = before.lapsed + tonnes(lapsed_kg[name])
            if some := given(made=made, sold=tonnes(sold), lapsed=lapsed):
                yield {"grade": name} | some

    def _supplies(self) -> Iterator[dict[str, Any]]:
        delivered = Counter({x.supply: x.delivered for x in self._old.supplies})
        delivered.update(self._plant.supplies[x.supply].name for x in self._outturn.done.deliveries)
        return (given(supply=name, delivered=count) for name, count in delivered.items() if count)

    def _unit(self, u: int) -> tuple[Unit, dict[str, Any]]:
        """A unit's record and its state."""
        plant, clock, unit = self._plant, self._clock, self._plant.units[u]
        record, old = (
            unit_records(self._outturn.instance)[u],
            unit_states(self._outturn.instance)[u],
        )
        work, waste = self._work(u), plant.waste.grade if plant.waste else None
        grade, stop, idle = unit.last_grade, plant.now, clock.steps(old.idle_hours)
        campaign = None if old.campaign_hours is None else clock.steps(old.campaign_hours)
        worked = clock.steps(record.cleaning.hours_since) if record.cleaning else 0
        wasted, filling = clock.steps(old.waste_hours), unit.filling
        # The last entry is no work: it counts the stop that is under way at now.
        for x in [*work, _Work(self._now, self._now, 0, -1, None)]:
            idle += sum(t not in unit.closed for t in range(stop, x.start))
            if unit.cleaning and idle >= unit.cleaning.steps:
                worked = 0
            if x.start > stop:
                wasted, filling = 0, None
            if x.grade < 0:
                break
            if x.grade == waste:
                campaign, wasted = None, wasted + x.steps
            elif x.grade != grade:
                grade, campaign, wasted = x.grade, x.steps, 0
            else:
                campaign, wasted = campaign and campaign + x.steps, 0
            stop, idle, worked, filling = max(stop, x.stop), 0, worked + x.steps, x.tank
        if grade is not None:
            record = changed(record, last_grade=plant.grades[grade].name)
        if record.cleaning and unit.cleaning and worked != clock.steps(record.cleaning.hours_since):
            since = clock.hours(min(worked, unit.cleaning.after_steps))
            record = changed(record, cleaning=changed(record.cleaning, hours_since=since))
        state = given(
            unit=unit.name,
            idle_hours=clock.hours(idle),
            waste_hours=clock.hours(wasted),
            filling=filling in self._farm.in_use and plant.tanks[filling or 0].name,
        )
        if campaign is not None:
            state["campaign_hours"] = clock.hours(campaign)
        return record, state | self._batch_in_hand(u)

    def _work(self, u: int) -> list[_Work]:
        """A batch that was in hand already has counted, so it has no steps."""
        plant = self._plant
        work = [
            _Work(x.start, x.start + x.steps, x.steps, plant.tanks[x.tank].grade, x.tank)
            for x in self._outturn.done.production
            if x.unit == u
        ]
        for batch, until in self._outturn.follower.units.begun:
            if batch.unit == u:
                recipe, last = plant.units[u].recipes[batch.recipe], plant.units[u].last_grade
                grade = recipe.grade if batch.into or last is None else last
                work.append(_Work(batch.start, until, recipe.steps * bool(batch.into), grade, None))
        return sorted(work, key=lambda x: x.start)

    def _batch_in_hand(self, u: int) -> dict[str, Any]:
        plant, clock, unit = self._plant, self._clock, self._plant.units[u]
        begun = [x for x in self._outturn.follower.units.begun if x[0].unit == u]
        patience = unit.recipes[begun[-1][0].recipe].steps if begun else 0
        arrivals = [self._placed(x, patience) for x in self._arrivals if x.unit == u]
        outputs = [
            given(
                tank=plant.tanks[x.tank].name,
                grade=plant.grades[plant.tanks[x.tank].grade].name,
                volume=tonnes(x.volume_kg),
                start=clock.moment(self._landing(x)),
            )
            for x in arrivals
        ]
        in_hand = None
        for batch, until in begun[-1:]:
            if (until := max([until, *(self._landing(x) + 1 for x in arrivals)])) > self._now:
                times = {"start": clock.moment(batch.start), "until": clock.moment(until)}
                in_hand = {
                    "recipe": unit.recipes[batch.recipe].name,
                    "size": tonnes(batch.size_kg),
                } | times
                self.notes.append(f"{unit.label} has a batch under way until {clock.show(until)}")
        return given(batch=in_hand, outputs=outputs)

    def _placed(self, output: Arrival, patience: int) -> Arrival:
        """An output goes to another tank with room, rather than wait longer than a batch takes."""
        plant, farm, k = self._plant, self._farm, output.tank
        due = max(output.due, self._now)
        if self._landing(output) - due <= patience and (k in farm.in_use or k in self._coming):
            return output
        for j in plant.tanks_of(plant.tanks[k].grade, onsite=True):
            coming_kg = output.volume_kg + sum(x.volume_kg for x in self._arrivals if x.tank == j)
            has_room = self._level_kg[j] + coming_kg <= plant.tanks[j].capacity_kg
            if has_room and farm.open_from[j] <= due and due not in plant.tanks[j].outage:
                self._arrivals[self._arrivals.index(output)] = moved = output._replace(tank=j)
                old, new = plant.tanks[k].name, plant.tanks[j].name
                words = f"{show_tonnes(output.volume_kg)} of a batch goes to {new}"
                self._outturn.assume(new, f"{words}, as {old} cannot take it")
                return moved
        return output
