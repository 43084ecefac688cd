"""Fills the state's fixed tables from a plant and a goal. See fields.py for how rows are made."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Any

import numpy as np

from cpsched.budget.goal import Goal
from cpsched.problem.plant import Plant, PlantLoadingPoint
from cpsched.problem.production import FREE, UNLIMITED, PlantCleaning
from cpsched.problem.units import TICKS
from cpsched.search.evaluator import state as s
from cpsched.search.evaluator.dispatch_tables import QUEUE_HOURS, dispatch_tables
from cpsched.search.evaluator.fields import HUGE, Row, row, span, table
from cpsched.search.evaluator.methods import Methods
from cpsched.search.evaluator.resources import JETTY, LOADING, WORK
from cpsched.search.native.tables import dtype_of
from cpsched.search.params import SearchParams

# Of the exponential distribution: enough for a tail of nine means.
_QUANTILES = 4096

Arrays = dict[str, Any]


def zeros(kind: type, *shape: int) -> Any:
    return np.zeros(shape, dtype_of(kind))


class Tables:
    """Each method gives the tables of one kind of subject.

    Attributes:
        orders: The plant's, in the order of the state's tables.
        capacities: What each resource has in each step.
        arrays: The tables, by name.
    """

    def __init__(
        self, plant: Plant, goal: Goal, params: SearchParams, methods: Methods, dispatching: bool
    ) -> None:
        self._dispatched = {order.grade for order in plant.orders if dispatching}
        self.plant, self.goal, self.params, self.methods = plant, goal, params, methods
        self.now = min(plant.steps, goal.first_step(plant))
        self.orders = sorted(
            range(len(plant.orders)),
            key=lambda o: (plant.orders[o].grade, plant.orders[o].window.stop),
        )
        self.capacities: list[Any] = []
        self._resources: list[Row] = []
        self.arrays: Arrays = {
            "params": table(SearchParams, [row(SearchParams, params)]),
            "exponentials": -np.log((np.arange(_QUANTILES) + 0.5) / _QUANTILES),
        }
        for part in (self._site, self._grades, self._tanks, self._shared_tanks, self._units):
            self.arrays |= part()
        self.arrays |= self._trade()
        self.arrays |= dispatch_tables(plant, self.arrays, self.orders if dispatching else None)

    def _resource(self, rule: int, capacity: Any, breach_size: float) -> int:
        limited = np.min(capacity) < UNLIMITED
        self._resources.append(
            row(s.ResourceData, rule=rule, limited=limited, breach_size=breach_size)
        )
        self.capacities.append(np.broadcast_to(capacity, self.plant.steps))
        return len(self._resources) - 1

    def _loading_point(self, point: PlantLoadingPoint) -> Row:
        truck, per_hour = self.params.crowded_truck, self.plant.clock.per_hour
        bays = slots = None
        if point.bays is not None:
            bays = self._resource(LOADING, point.bays, truck / per_hour)
        if point.slots is not None:
            slots = self._resource(LOADING, np.repeat(point.slots, self.plant.steps_per_day), truck)
        return row(s.SiteData, bays=bays, slots=slots)

    def _site(self) -> Arrays:
        plant, per_hour, params = self.plant, self.plant.clock.per_hour, self.params
        prices = zeros(float, len(plant.resources), plant.steps + 1)
        uses = [use for x in self.methods.listed for use in x.record.uses]
        for r, resource in enumerate(plant.resources):
            usual = fmean([use.amount for use in uses if use.resource == r] or [1])
            self._resource(WORK, resource.capacity, 1 / (usual * per_hour))
            prices[r, 1:] = np.cumsum(resource.price, dtype=float) / (per_hour * TICKS)
        points = [self._loading_point(x) for x in (plant.terminal, plant.gantry)]
        berths = slots = None
        if plant.barges or any(order.vessel_kg for order in plant.orders):
            berths = self._resource(JETTY, plant.berths, params.crowded_truck / per_hour)
        if plant.barges and plant.jetty_slots is not None:
            slots = self._resource(JETTY, plant.jetty_slots, params.hard_violation_penalty)
        site = row(
            s.PlantData,
            plant,
            per_hour=per_hour,
            opening_step=plant.now,
            now=self.now,
            late_steps=plant.costing_days * plant.steps_per_day,
            berths=berths,
            jetty_slots=slots,
            bays=plant.gantry.bays,
            queue_steps=QUEUE_HOURS * per_hour,
            transfer_kg=plant.transfer_kg or 0,
            waste_tank=plant.waste.tank if plant.waste else None,
            change_cost=self.goal.change_cost,
        )
        every, moments = np.arange(plant.steps + 1), plant.costing_moments
        steps = zeros(s.StepData, plant.steps + 1)
        steps["day"] = every // plant.steps_per_day
        steps["costings"] = len(moments) - np.searchsorted(moments, every, side="right")
        steps["costings_before"][1:] = steps["costings"][:-1].cumsum()
        ends = range(plant.steps_per_day, plant.steps + 1, plant.steps_per_day)
        return {
            "plant": table(s.PlantData, [site]),
            "step_data": steps,
            "day_data": table(s.DayData, (row(s.DayData, costed=x in moments) for x in ends)),
            "site_data": table(s.SiteData, points),
            "resource_data": table(s.ResourceData, self._resources),
            "resource_prices": prices,
        }

    def _grades(self) -> Arrays:
        plant = self.plant
        giving, taking, flows, volumes = (defaultdict[int, list[int]](list) for _ in range(4))
        for m, method in enumerate(self.methods.listed):
            for flow in method.flows:
                flows[flow.grade].append(flow.of(method.step_kg * plant.clock.per_hour))
                if method.record.grade in plant.units[method.unit].products:
                    (giving if flow.after_steps else taking)[flow.grade].append(m)
        for order in plant.orders:
            volumes[order.grade].append(order.volume_kg)
        rows: list[Row] = []
        tanks, methods, orders = list[int](), list[int](), list[int]()
        for g, grade in enumerate(plant.grades):
            onsite, is_waste = self.methods.onsite[g], g not in plant.products
            fields = row(
                s.GradeData,
                grade,
                onsite_to=len(tanks) + len(onsite),
                hour_kg=max(1.0, fmean(flows[g] or volumes[g] or [1000])),
                min_kg=0 if is_waste else grade.min_kg,
                max_kg=None if is_waste else grade.max_kg,
                dispatched=g in self._dispatched,
                **span("tanks", tanks, onsite + plant.tanks_of(g, onsite=False)),
                **span("orders", orders, volumes[g]),
                **span("makers", methods, giving[g]),
                **span("users", methods, taking[g]),
            )
            rows.append(fields)
        return {
            "grade_data": table(s.GradeData, rows),
            "tanks_by_grade": table(int, tanks),
            "methods_by_grade": table(int, methods),
        }

    def _tanks(self) -> Arrays:
        plant, every = self.plant, np.arange(self.plant.steps)
        rows, reserves, stores = list[Row](), list[Row](), list[int]()
        outages, loads, releases = (zeros(int, len(plant.tanks), plant.steps) for _ in range(3))
        for k, tank in enumerate(plant.tanks):
            outages[k, list(tank.outage)] = True
            loads[k] = np.greater(plant.loading_point(k).open, outages[k])
            releases[k] = (
                every + tank.hold_steps
                if tank.lab is None
                else list(map(tank.release, every.tolist()))
            )
            kept = (
                row(s.ReserveData, x, first_day=x.days.start, end_day=min(plant.days, x.days.stop))
                for x in self.goal.reserves
                if x.tank == k
            )
            # Only blending takes from the waste tank, and no hold stops that.
            is_waste = plant.waste and k == plant.waste.tank
            fields = row(
                s.TankData,
                tank,
                has_outage=bool(tank.outage),
                min_final_kg=(
                    tank if tank.swing is None else plant.swings[tank.swing]
                ).min_final_kg,
                **span("stores", stores, (c for c, x in enumerate(plant.stores) if k in x.tanks)),
                **span("reserves", reserves, kept),
                **({"hold_steps": 0, "held_until": 0} if is_waste else {}),
            )
            rows.append(fields)
        return {
            "tank_data": table(s.TankData, rows),
            "outages": outages,
            "loads": loads,
            "releases": releases,
            "stores_by_tank": table(int, stores),
            "reserve_data": table(s.ReserveData, reserves),
        }

    def _shared_tanks(self) -> Arrays:
        plant, goal, holders, members = self.plant, self.goal, list[int](), list[int]()
        swings = [row(s.SwingData, x, **span("tanks", holders, x.tanks)) for x in plant.swings]
        steps = zeros(s.SwingStepData, len(plant.swings), plant.steps)
        steps["old_tank"], steps["pinned"][:, : self.now] = -1, True
        fixed = goal.pinned.tank_changes + plant.in_hand.tank_changes
        for change in goal.old.tank_changes + fixed:
            w = plant.tanks[change.tank].swing
            if w is not None and 0 <= change.start < plant.steps:
                steps["old_tank"][w, change.start] = change.tank
                steps["pinned"][w, change.start] |= change in fixed
        hour_kg = self.arrays["grade_data"]["hour_kg"]
        stores = [
            row(
                s.StoreData,
                x,
                initial_kg=sum(plant.tanks[k].initial_kg for k in x.tanks),
                hour_kg=fmean([hour_kg[plant.tanks[k].grade] for k in x.tanks] or [1]),
                dispatched=any(plant.tanks[k].grade in self._dispatched for k in x.tanks),
                **span("tanks", members, x.tanks),
            )
            for x in plant.stores
        ]
        return {
            "swing_data": table(s.SwingData, swings),
            "swing_step_data": steps,
            "tanks_by_swing": table(int, holders),
            "store_data": table(s.StoreData, stores),
            "tanks_by_store": table(int, members),
        }

    def _units(self) -> Arrays:
        plant, count, grades = self.plant, len(self.plant.units), len(self.plant.grades)
        every, rows = np.arange(plant.steps + 1), list[Row]()
        slots = zeros(s.SlotData, count, plant.steps + 1)
        slot_at, slot_at_clock = (zeros(int, count, plant.steps + 1) for _ in range(2))
        changeovers = zeros(s.ChangeoverData, count, grades + 1, grades)
        places, received = zeros(int, count, grades), zeros(int, plant.steps + 1)
        for receipt in plant.receipts:
            if plant.waste and receipt.tank == plant.waste.tank:
                received[receipt.step + 1 :] += receipt.volume_kg
        for u, unit in enumerate(plant.units):
            shifts = np.array([t for t in every[:-1].tolist() if t not in unit.closed], int)
            steps = np.array([t for t in shifts.tolist() if t not in unit.downtime], int)
            own, stretch = slots[u, : len(steps)], steps - np.arange(len(steps))
            own["step"], own["clock"] = steps, np.searchsorted(shifts, steps)
            own["stretch_from"] = np.searchsorted(stretch, stretch)
            own["stretch_to"] = np.searchsorted(stretch, stretch, side="right")
            own["waste_receipt_kg"] = received[steps]
            slot_at[u] = np.searchsorted(steps, every)
            slot_at_clock[u] = np.searchsorted(own["clock"], every)
            allowed = {(g, g): FREE for g in range(grades)} | unit.changeovers
            for (old, new), x in (allowed | {(-1, g): x for g, x in unit.opening.items()}).items():
                changeovers[u, old + 1, new] = row(s.ChangeoverData, x, allowed=True)
            wheel = self.goal.wheel(unit.products)
            for place, g in enumerate(wheel):
                places[u, g] |= 1 << place
            rows.append(self._unit(u, len(steps), slot_at[u, self.now], len(wheel)))
        return {
            "unit_data": table(s.UnitData, rows),
            "slot_data": slots,
            "slot_at": slot_at,
            "slot_at_clock": slot_at_clock,
            "changeover_data": changeovers.reshape(count * (grades + 1), grades),
            "cycle_places": places,
        }

    def _unit(self, u: int, slots: int, first_slot: int, cycle_length: int) -> Row:
        unit, listed = self.plant.units[u], self.methods.listed
        first = sum(x.unit < u for x in listed)
        end = first + sum(x.unit == u and x.record.grade in unit.products for x in listed)
        waste, cleaning = self.plant.waste, unit.cleaning or PlantCleaning(0, 0, 0)
        makes_waste = waste and waste.unit == u and end < len(listed) and listed[end].unit == u
        return row(
            s.UnitData,
            unit,
            slots=slots,
            first_slot=first_slot,
            methods_from=first,
            methods_to=end,
            waste_task=end if makes_waste else None,
            has_min_run=any(x.min_run_steps > 1 for x in unit.modes),
            clean_after=cleaning.after_steps,
            cleaning_steps=cleaning.steps,
            worked=cleaning.worked,
            stood=cleaning.stood,
            cycle_length=cycle_length,
            # `UnitRuns` changes these if the goal has work of the unit's.
            past_runs=0,
            old_runs=0,
            waste_from=self.now,
            tracked=bool(self.goal.change_cost) or self.now > self.plant.now,
        )

    def _trade(self) -> Arrays:
        plant, goal = self.plant, self.goal
        points = [np.flatnonzero(x.open) for x in (plant.terminal, plant.gantry)]
        calendars = [*points, np.union1d(*points), range(plant.steps)]
        supplies = []
        for n, x in enumerate(plant.supplies):
            supplies.append(row(s.SupplyData, x, calendar=len(calendars)))
            first = goal.first_delivery(plant, n) if self.methods.onsite[x.grade] else HUGE
            calendars.append(sorted(t for t in x.open if t >= first))
        openings = np.stack([_openings(x, plant.steps) for x in calendars])
        aboard = zeros(int, len(plant.barges), len(plant.grades))
        for b, barge in enumerate(plant.barges):
            aboard[b, list(barge.aboard)] = list(barge.aboard.values())
        old = (
            row(s.Delivery, x, step=x.start, pinned=x.start < goal.first_delivery(plant, x.supply))
            for x in goal.old.deliveries
        )
        return {
            "openings": openings,
            "order_data": table(s.OrderData, self._orders(openings)),
            "barge_data": table(s.BargeData, self._barges()),
            "aboard_kg": aboard,
            "receipt_data": table(s.ReceiptData, (row(s.ReceiptData, x) for x in plant.receipts)),
            "supply_data": table(s.SupplyData, supplies),
            "old_deliveries": table(s.Delivery, old),
        }

    def _orders(self, openings: Any) -> Iterable[Row]:
        plant, goal = self.plant, self.goal
        following, preceding = openings["next"].tolist(), openings["last"].tolist()
        old = {x.order: x for x in goal.old.pickups}
        pinned = {x.order for x in goal.past.pickups + goal.pinned.pickups + plant.in_hand.pickups}
        sites = {(tank.grade, tank.onsite) for tank in plant.tanks}
        for o in self.orders:
            order, window, pickup = plant.orders[o], goal.window(plant, o), old.get(o)
            onsite = (order.grade, True) in sites
            offsite = (order.grade, False) in sites and not order.onsite_only
            calendar = (s.EITHER_SITE if offsite else s.GANTRY) if onsite else s.TERMINAL
            calendar = s.ANY_STEP if order.vessel_kg else calendar
            possible = window and (onsite or offsite)
            yield row(
                s.OrderData,
                order,
                vessel_kg=order.vessel_kg or 0,
                calendar=calendar,
                first_step=following[calendar][window.start] if possible else HUGE,
                last_step=preceding[calendar][window.stop - 1] if possible else -1,
                due=order.window.stop,
                pinned=o in pinned,
                old_step=pickup.start if pickup else -1,
                old_tank=pickup.tank if pickup else -1,
            )

    def _barges(self) -> Iterable[Row]:
        first = 0
        for barge in self.plant.barges:
            load, discharge = self.plant.clip(barge.load), self.plant.clip(barge.discharge)
            yield row(
                s.BargeData,
                barge,
                most_steps=(barge.capacity_kg - sum(barge.aboard.values())) // barge.rate_kg,
                berth_from=load.start,
                berth_to=load.stop,
                loads_from=first,
                discharges_from=first + len(load),
                discharges_to=first + len(load) + len(discharge),
                under_way=bool(barge.aboard),
                step_cost=barge.cost_per_kg * barge.rate_kg,
            )
            first += len(load) + len(discharge)


def _openings(open_steps: Sequence[int] | Any, steps: int) -> Any:
    every, listed = np.arange(steps + 1), np.concatenate([[-1], open_steps, [HUGE]]).astype(int)
    openings = zeros(s.Opening, steps + 1)
    openings["next"] = listed[np.searchsorted(listed, every)]
    openings["last"] = listed[np.searchsorted(listed, every, side="right") - 1]
    return openings
