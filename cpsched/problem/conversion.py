"""`plant_of`: an instance as a `Plant`. Units are converted in `production`."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from cpsched.errors import Fault, InputError
from cpsched.problem.about import extensions_of
from cpsched.problem.activities import Activities, known_activities
from cpsched.problem.clock import WEEKDAYS
from cpsched.problem.concessions import conceded
from cpsched.problem.instance import Instance
from cpsched.problem.plant import (
    Plant,
    PlantBarge,
    PlantGrade,
    PlantLoadingPoint,
    PlantOrder,
    PlantReceipt,
    PlantStore,
    PlantSupply,
    PlantSwing,
    PlantTank,
    PlantWaste,
    blend_volume_kg,
    service_target_kg,
    trucks_of,
)
from cpsched.problem.production import (
    resources_of,
    units_of,
)
from cpsched.problem.records.state import InHand, State
from cpsched.problem.records.trade import Gantry, Terminal
from cpsched.problem.schedule import Schedule
from cpsched.problem.timeline import Timeline, overlap, span_of
from cpsched.problem.units import kg, ticks, ticks_per_kg

# A hold that begins in the horizon is followed this far past its end, for the next plan's state.
_LAB_DAYS_AHEAD = 60


_latest: tuple[Instance, Plant] | None = None


def plant_of(instance: Instance) -> Plant:
    """A valid instance in computing terms. Both are frozen, so the latest pair is kept."""
    global _latest
    if (pair := _latest) is None or pair[0] is not instance:
        pair = _latest = instance, conceded(_Conversion(instance).plant(), instance.concessions)
    return pair[1]


class _Conversion:
    """Each method gives the part of a `Plant` that it is named after."""

    def __init__(self, instance: Instance) -> None:
        # Validating an empty state would build its schema, which slows every start.
        empty = State.model_construct(in_hand=InHand.model_construct())
        self.instance, self.state = instance, instance.state or empty
        self.timeline, self.clock = Timeline(instance), instance.clock
        self.index = {grade.name: g for g, grade in enumerate(instance.grades)}
        self.tank_index = {tank.name: k for k, tank in enumerate(instance.tanks)}

    def plant(self) -> Plant:
        instance, state, clock, timeline = self.instance, self.state, self.clock, self.timeline
        (tanks, swings), waste, barges = self.tanks(), self.waste(), tuple(self.barges())
        slots, period = instance.jetty.slots, instance.costing_days
        if slots is not None:
            slots = max(slots - state.jetty_slots_used, sum(bool(x.aboard) for x in barges))
        first_costing = clock.per_day * (period - state.costing_days_passed % period)
        rate = instance.transfer_rate
        plant = Plant(
            clock=clock,
            days=instance.days,
            now=timeline.now,
            costing_days=period,
            costing_moments=range(first_costing, timeline.horizon.stop + 1, period * clock.per_day),
            grades=tuple(self.grades()),
            tanks=tuple(tanks),
            swings=tuple(swings),
            stores=tuple(
                PlantStore(
                    x.name,
                    tuple(k for k, y in enumerate(tanks) if y.name in x.tanks),
                    kg(x.capacity),
                )
                for x in instance.stores
            ),
            units=units_of(
                instance, timeline, waste.unit if waste else None, self.tank_index.__getitem__
            ),
            resources=tuple(resources_of(instance, timeline)),
            waste=waste,
            transfer_kg=None if rate is None else clock.flow_kg(kg(rate)),
            gantry=self.loading_point("gantry", instance.gantry, state.gantry_slots_used),
            terminal=self.loading_point("terminal", instance.terminal, state.terminal_slots_used),
            berths=instance.jetty.berths,
            jetty_slots=slots,
            barges=barges,
            orders=tuple(self.orders()),
            receipts=tuple(
                x for x in self.receipts(tanks) if timeline.now <= x.step < timeline.horizon.stop
            ),
            supplies=tuple(self.supplies()),
            in_hand=Activities(),
            extensions=extensions_of(instance),
        )
        return replace(plant, in_hand=self.in_hand(plant)) if instance.state else plant

    def in_hand(self, plant: Plant) -> Activities:
        rows, faults = known_activities(plant, Schedule.model_construct(**dict(self.state.in_hand)))
        if faults:
            raise InputError(Fault(f"state.in_hand.{x.place}", x.cause, x.fix) for x in faults)
        return rows.between(plant.now, plant.steps).joined()

    def grades(self) -> Iterator[PlantGrade]:
        done = {x.grade: (kg(x.made), kg(x.sold + x.lapsed)) for x in self.state.grades}
        for grade in self.instance.grades:
            (made, sold), most = done.get(grade.name, (0, 0)), grade.max_production
            yield PlantGrade(
                name=grade.name,
                holding=ticks_per_kg(grade.holding_cost),
                min_kg=max(0, kg(grade.min_production) - made),
                max_kg=None if most is None else max(0, kg(most) - made),
                target_kg=max(0, service_target_kg(grade.forecast) - sold),
                safety_stock_kg=kg(grade.safety_stock),
                safety_ullage_kg=kg(grade.safety_ullage),
                margin_cost=ticks_per_kg(grade.margin_cost),
                lost_sale_cost=ticks_per_kg(grade.lost_sale_cost),
                min_campaign_steps=self.clock.steps(grade.min_campaign_hours),
                final_value=ticks_per_kg(grade.final_value),
            )

    def tanks(self) -> tuple[list[PlantTank], list[PlantSwing]]:
        instance, clock, timeline = self.instance, self.clock, self.timeline
        states = {x.tank: x for x in self.state.tanks}
        tanks: list[PlantTank] = []
        further: list[PlantTank] = []
        swings: list[PlantSwing] = []
        for k, tank in enumerate(instance.tanks):
            state, swing, test = states.get(tank.name), tank.swing, clock.steps(tank.test_hours)
            names = [
                state.grade if state else tank.grade,
                tank.grade,
                *(swing.grades if swing else ()),
            ]
            grades = [self.index[name] for name in dict.fromkeys(names)]
            prices = [
                ticks_per_kg(
                    instance.grades[g].holding_cost
                    if tank.holding_cost is None
                    else tank.holding_cost
                )
                for g in grades
            ]
            changed = state.changing_until if state else None
            free_from = max(timeline.now, 0 if changed is None else clock.step(changed))
            first = PlantTank(
                name=tank.name,
                grade=grades[0],
                onsite=tank.site == "onsite",
                capacity_kg=kg(tank.capacity),
                initial_kg=kg(tank.initial),
                test_steps=test,
                holding=prices[0],
                held_until=0 if tank.held_until is None else max(0, clock.step(tank.held_until)),
                outage=timeline.within(tank.outages)
                | {*overlap(range(free_from), timeline.horizon)},
                min_final_kg=0 if swing else kg(tank.min_final),
                heel_kg=kg(tank.heel),
                tested=tank.tested,
                source=k,
                swing=len(swings) if swing else None,
                lab=None if tank.lab is None else self.lab(tank.lab, test),
            )
            tanks.append(first)
            if swing:
                at = len(instance.tanks) + len(further)
                further += [
                    replace(first, grade=g, holding=price, initial_kg=0, held_until=0)
                    for g, price in zip(grades[1:], prices[1:], strict=True)
                ]
                swings.append(
                    PlantSwing(
                        name=tank.name,
                        tanks=(k, *range(at, at + len(grades) - 1)),
                        steps=clock.steps(swing.hours),
                        cost=ticks(swing.cost),
                        max_residue_kg=kg(
                            tank.heel if swing.max_residue is None else swing.max_residue
                        ),
                        residue_cost=ticks_per_kg(swing.residue_cost),
                        min_final_kg=kg(tank.min_final),
                        free_from=free_from,
                    )
                )
        return tanks + further, swings

    def lab(self, calendar: str, test_steps: int) -> tuple[int, ...]:
        """Past the steps that are looked at, the lab counts as open, so that every test ends."""
        end = self.timeline.horizon.stop + _LAB_DAYS_AHEAD * self.clock.per_day
        return (
            *sorted(self.timeline.open(calendar, _LAB_DAYS_AHEAD)),
            *range(end, end + test_steps),
        )

    def waste(self) -> PlantWaste | None:
        instance, waste = self.instance, self.instance.waste
        if waste is None:
            return None
        tank = next(k for k, x in enumerate(instance.tanks) if x.grade == waste.grade)
        makers = (
            u for u, x in enumerate(instance.units) if x.makes and waste.unit in (None, x.name)
        )
        return PlantWaste(
            self.index[waste.grade], tank, self.index[waste.blend_into], next(makers, 0)
        )

    def loading_days(self) -> list[bool]:
        calendar, days = self.instance.calendar, map(self.clock.day, range(self.instance.days))
        holidays = set(calendar.holidays)
        return [WEEKDAYS[x.weekday()] in calendar.loading_days and x not in holidays for x in days]

    def loading_point(self, name: str, point: Gantry | Terminal, used: int) -> PlantLoadingPoint:
        clock, timeline, hours = self.clock, self.timeline, self.instance.calendar.loading_hours
        if point.open is None:
            day = [hours.from_ <= t // clock.per_hour < hours.to for t in range(clock.per_day)]
            flags = [loading and x for loading in self.loading_days() for x in day]
        else:
            flags = list(map(timeline.open(point.open).__contains__, timeline.horizon))
        flags[: timeline.now] = [False] * timeline.now
        slots = None
        if (most := point.slots_per_day) is not None:
            slots = (max(0, most - used), *[most] * (self.instance.days - 1))
        return PlantLoadingPoint(name, tuple(flags), point.bays, slots)

    def barges(self) -> Iterator[PlantBarge]:
        clock, now = self.clock, self.timeline.now
        cargo: dict[str, Counter[int]] = {barge.name: Counter() for barge in self.instance.barges}
        for x in self.state.cargo:
            cargo[x.barge][self.index[x.grade]] += kg(x.volume)
        for barge in self.instance.barges:
            stays = [span_of(clock, barge.load), span_of(clock, barge.discharge)]
            load, discharge = (
                [range(max(x.start, now), max(x.stop, now)) for x in stays] if now else stays
            )
            yield PlantBarge(
                name=barge.name,
                capacity_kg=kg(barge.capacity),
                rate_kg=clock.flow_kg(kg(barge.rate)),
                load=load,
                discharge=discharge,
                fixed_cost=0 if cargo[barge.name] else ticks(barge.fixed_cost),
                cost_per_kg=ticks_per_kg(barge.cost_per_tonne),
                aboard=dict(cargo[barge.name]),
            )

    def orders(self) -> Iterator[PlantOrder]:
        instance, clock = self.instance, self.clock
        blends = {blend.name: blend for blend in instance.blends}
        loading = {x.order: clock.step(x.start) for x in self.state.in_hand.pickups}
        for source, order in enumerate(instance.orders):
            blend, window, rate = blends.get(order.grade), span_of(clock, order), order.vessel_rate
            if order.id in loading:
                window = range(loading[order.id], loading[order.id] + 1)
            grade = self.index[blend.grade if blend else order.grade]
            deferred = (
                instance.later_orders == "deferred" and window.stop > self.timeline.horizon.stop
            )
            lost_sale = ticks_per_kg(instance.grades[grade].lost_sale_cost)
            for name, volume in trucks_of(order):
                volume_kg = blend_volume_kg(volume, blend.fraction) if blend else kg(volume)
                yield PlantOrder(
                    id=name,
                    grade=grade,
                    volume_kg=volume_kg,
                    window=window,
                    onsite_only=order.onsite_only or blend is not None or rate is not None,
                    firm=order.firm and not deferred,
                    late_cost=None
                    if order.late_cost is None
                    else ticks_per_kg(order.late_cost) * volume_kg,
                    lost_cost=0 if order.firm or deferred else lost_sale * volume_kg,
                    source=source,
                    vessel_kg=None if rate is None else clock.flow_kg(kg(rate)),
                )

    def receipts(self, tanks: list[PlantTank]) -> Iterator[PlantReceipt]:
        for receipt in self.instance.receipts:
            yield PlantReceipt(
                self.clock.step(receipt.start), self.tank_index[receipt.tank], kg(receipt.volume)
            )
        for x in (x for unit in self.state.units for x in unit.outputs):
            tank = [(y.name, y.grade) for y in tanks].index((x.tank, self.index[x.grade]))
            yield PlantReceipt(self.clock.step(x.start), tank, kg(x.volume))

    def supplies(self) -> Iterator[PlantSupply]:
        delivered = {x.supply: x.delivered for x in self.state.supplies}
        called = Counter(x.supply for x in self.state.in_hand.deliveries)
        for x in self.instance.supplies:
            lead, left = self.clock.steps(x.lead_hours), (x.most or 0) - delivered.get(x.name, 0)
            yield PlantSupply(
                name=x.name,
                grade=self.index[x.grade],
                volume_kg=kg(x.volume),
                cost=ticks(x.cost),
                lead_steps=lead,
                most=None if x.most is None else max(left, called[x.name]),
                open=frozenset(
                    t for t in self.timeline.open(x.open) if t >= self.timeline.now + lead
                ),
            )
