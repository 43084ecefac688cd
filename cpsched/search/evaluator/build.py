"""Fills the state's fixed tables from a plant and a goal."""

from collections import defaultdict
from dataclasses import asdict
from itertools import groupby
from statistics import fmean
from typing import Any

import numpy as np

from cpsched.budget.goal import Goal
from cpsched.problem.plant import Plant, PlantOrder
from cpsched.problem.production import Mode
from cpsched.problem.units import TICKS
from cpsched.search.evaluator.state import HUGE, State
from cpsched.search.evaluator.tasks import Task, flows_of, method_of
from cpsched.search.native.tables import dtype_of, members_of
from cpsched.search.params import SearchParams

# Of the exponential distribution: enough for a tail of nine means.
_QUANTILES = 4096

Arrays = dict[str, Any]
Rows = list[dict[str, Any]]


def table(name: str, rows: Rows) -> Any:
    """A table of `State`, from a dictionary for each row. A field that is left out is 0."""
    dtype = members_of(State)[name][0]
    return np.array([tuple(row.get(key, 0) for key in dtype.names or ()) for row in rows], dtype)


def empty(name: str, *shape: int) -> Any:
    return np.zeros(shape, members_of(State)[name][0])


def fixed_tables(
    plant: Plant, goal: Goal, params: SearchParams, tasks: list[Task], orders: list[int]
) -> Arrays:
    """`orders` are the plant's, in the order of the state's tables."""
    site = {
        "hours": plant.steps,
        "days": plant.days,
        "now": goal.now,
        "bays": _limit(plant.bays),
        "slots_per_day": _limit(plant.slots_per_day),
        "berths": plant.berths,
        "jetty_slots": _limit(plant.jetty_slots),
        "transfer_kg": plant.transfer_kg or 0,
        "waste_tank": plant.waste.tank if plant.waste else -1,
        "change_cost": goal.change_cost / TICKS,
    }
    return {
        "params": np.array([tuple(asdict(params).values())], dtype_of(SearchParams)),
        "exponentials": -np.log((np.arange(_QUANTILES) + 0.5) / _QUANTILES),
        "plant": table("plant", [site]),
        **_grades(plant, tasks, orders),
        **_tanks(plant, goal),
        **_units(plant, goal, tasks),
        **_tasks(plant, tasks),
        **_orders(plant, goal, orders),
        "barge_data": table("barge_data", _barges(plant)),
    }


def _limit(value: int | None) -> int:
    return HUGE if value is None else value


def _grades(plant: Plant, tasks: list[Task], orders: list[int]) -> Arrays:
    giving, taking, flows = (defaultdict[int, list[int]](list) for _ in range(3))
    for n, task in enumerate(tasks):
        method = method_of(plant, task)
        assert method is not None
        hourly = method.rate_kg if isinstance(method, Mode) else method.max_kg // method.steps
        for flow in flows_of(method):
            flows[flow.grade].append(flow.of(hourly))
            if task.grade in plant.units[task.unit].products:
                (giving if flow.after_steps else taking)[flow.grade].append(n)
    volumes = defaultdict(list)
    for o in orders:
        volumes[plant.orders[o].grade].append(plant.orders[o].volume_kg)
    rows: Rows = []
    tanks: list[int] = []
    listed: list[int] = []
    for g, grade in enumerate(plant.grades):
        first_order = rows[-1]["orders_to"] if rows else 0
        row: dict[str, Any] = {
            "orders_from": first_order,
            "orders_to": first_order + len(volumes[g]),
        }
        row["tanks_from"] = len(tanks)
        tanks += plant.tanks_of(g, onsite=True)
        row["onsite_to"] = len(tanks)
        tanks += plant.tanks_of(g, onsite=False)
        row["tanks_to"], row["makers_from"] = len(tanks), len(listed)
        listed += giving[g]
        row["makers_to"] = row["users_from"] = len(listed)
        listed += taking[g]
        row["users_to"] = len(listed)
        is_waste = g not in plant.products
        rows.append(
            asdict(grade)
            | row
            | {
                "hour_kg": max(1.0, fmean(flows[g] or volumes[g] or [1000])),
                "min_kg": 0 if is_waste else grade.min_kg,
                "max_kg": HUGE if is_waste else _limit(grade.max_kg),
                "holding": grade.holding / TICKS,
                "final_value": grade.final_value / TICKS,
                "margin_cost": grade.margin_cost / TICKS,
            }
        )
    return {
        "grade_data": table("grade_data", rows),
        "tanks_by_grade": np.array(tanks, np.int64),
        "tasks_by_grade": np.array(listed, np.int64),
    }


def _tanks(plant: Plant, goal: Goal) -> Arrays:
    rows: Rows = []
    reserves: Rows = []
    outages = empty("outages", len(plant.tanks), plant.steps)
    for k, tank in enumerate(plant.tanks):
        outages[k, list(tank.outage)] = 1
        first = len(reserves)
        reserves += [
            vars(x)
            | {"first_day": x.days.start, "end_day": min(plant.days, x.days.stop)}
            | {"stock_price": x.stock_price / TICKS, "room_price": x.room_price / TICKS}
            for x in goal.reserves
            if x.tank == k
        ]
        row = vars(tank) | {
            "hold_steps": tank.hold_steps,
            "holding": tank.holding / TICKS,
            "has_outage": bool(tank.outage),
            "reserves_from": first,
            "reserves_to": len(reserves),
        }
        # Only blending takes from the waste tank, and no hold stops that.
        is_waste = plant.waste and k == plant.waste.tank
        rows.append(row | ({"hold_steps": 0, "held_until": 0} if is_waste else {}))
    return {
        "tank_data": table("tank_data", rows),
        "reserve_data": table("reserve_data", reserves),
        "outages": outages,
    }


def _units(plant: Plant, goal: Goal, tasks: list[Task]) -> Arrays:
    count, grades = len(plant.units), len(plant.grades)
    slots, slot_at = (
        empty("slot_data", count, plant.steps + 1),
        empty("slot_at", count, plant.steps + 1),
    )
    changeovers = empty("changeover_data", count * grades, grades)
    places, received = empty("cycle_places", count, grades), np.zeros(plant.steps + 1, np.int64)
    for receipt in plant.receipts:
        if plant.waste and receipt.tank == plant.waste.tank:
            received[receipt.step + 1 :] += receipt.volume_kg
    rows, first_task = [], 0
    for u, unit in enumerate(plant.units):
        hours = np.setdiff1d(np.arange(plant.steps), list(unit.downtime))
        slot_at[u] = np.searchsorted(hours, np.arange(plant.steps + 1))
        own, stretch = slots[u, : len(hours)], hours - np.arange(len(hours))
        own["hour"], own["waste_receipt_kg"], own["old_task"] = hours, received[hours], -1
        own["stretch_from"] = np.searchsorted(stretch, stretch)
        own["stretch_to"] = np.searchsorted(stretch, stretch, side="right")
        for g in range(grades):
            changeovers[u * grades + g, g]["allowed"] = True
        for (old, new), x in unit.changeovers.items():
            changeovers[u * grades + old, new] = (True, x.steps, x.waste_steps, x.cost / TICKS)
        wheel = goal.wheel(unit.products)
        for place, g in enumerate(wheel):
            places[u, g] |= 1 << place
        mine = [task for task in tasks if task.unit == u]
        products = sum(task.grade in unit.products for task in mine)
        makes_waste = plant.waste and plant.waste.unit == u and products < len(mine)
        rows.append(
            {
                "slots": len(hours),
                "first_slot": slot_at[u, goal.now],
                "waste_from": goal.now,
                "last_grade": -1 if unit.last_grade is None else unit.last_grade,
                "tasks_from": first_task,
                "tasks_to": first_task + products,
                "waste_task": first_task + products if makes_waste else -1,
                "idle_cost": unit.idle_cost / TICKS,
                "start_cost": unit.start_cost / TICKS,
                "clean_after": unit.cleaning.after_steps if unit.cleaning else 0,
                "cleaning_hours": unit.cleaning.steps if unit.cleaning else 0,
                "worked_hours": unit.cleaning.worked if unit.cleaning else 0,
                "cycle_length": len(wheel),
            }
        )
        first_task += len(mine)
    return {
        "unit_data": table("unit_data", rows),
        "slot_data": slots,
        "slot_at": slot_at,
        "changeover_data": changeovers,
        "cycle_places": places,
    }


def _tasks(plant: Plant, tasks: list[Task]) -> Arrays:
    rows: Rows = []
    ports: Rows = []
    for _, group in groupby(tasks, lambda task: task[:2]):
        like = list(group)
        shared = {"like_from": len(rows), "like_to": len(rows) + len(like)}
        for task in like:
            method, first = method_of(plant, task), len(ports)
            assert method is not None
            ports += [
                {"tank": k, "parts": flow.parts, "after_hours": flow.after_steps}
                for k, flow in zip(task.feeds + task.into, flows_of(method), strict=True)
            ]
            row: dict[str, Any] = shared | {"unit": task.unit, "grade": task.grade}
            row |= {"tank": task.into[0], "ports_from": first, "ports_to": len(ports)}
            if isinstance(method, Mode):
                row |= {"step_hours": 1, "min_kg": method.rate_kg, "max_kg": method.rate_kg}
                row["blend_kg"] = method.blend_kg
            else:
                row |= {
                    "step_hours": method.steps,
                    "min_kg": method.min_kg,
                    "max_kg": method.max_kg,
                }
                row |= {"batch": True, "step_cost": method.cost / TICKS}
            rows.append(row)
    return {"task_data": table("task_data", rows), "port_data": table("port_data", ports)}


def _orders(plant: Plant, goal: Goal, orders: list[int]) -> Arrays:
    every = np.arange(plant.steps + 1)
    loading = np.array([-1, *(t for t in range(plant.steps) if plant.is_loading_hour(t)), HUGE])
    hours = empty("hour_data", plant.steps + 1)
    hours["next_loading"] = loading[np.searchsorted(loading, every)]
    hours["last_loading"] = loading[np.searchsorted(loading, every, side="right") - 1]
    following, preceding = hours["next_loading"].tolist(), hours["last_loading"].tolist()
    old = {lift.order: lift for lift in goal.old.pickups}
    pinned = {lift.order for lift in goal.past.pickups + goal.pinned.pickups}
    sites = {(tank.grade, onsite_only) for tank in plant.tanks for onsite_only in (0, tank.onsite)}

    def row(o: int, order: PlantOrder) -> dict[str, Any]:
        window, lift = plant.pickup_window(order), old.get(o)
        notice = min(goal.notice_until, lift.start if lift else HUGE)
        first = min(plant.steps, max(window.start, goal.now, notice))
        possible = window and (order.grade, order.onsite_only) in sites
        return vars(order) | {
            "first_hour": following[first] if possible else HUGE,
            "last_hour": preceding[window.stop - 1] if possible else -1,
            "due": order.window.stop,
            "pinned": o in pinned,
            "late_cost": (order.late_cost or 0) / TICKS,
            "lost_cost": order.lost_cost / TICKS,
            "old_hour": lift.start if lift else -1,
            "old_tank": lift.tank if lift else -1,
        }

    rows = [row(o, plant.orders[o]) for o in orders]
    return {"order_data": table("order_data", rows), "hour_data": hours}


def _barges(plant: Plant) -> Rows:
    rows: Rows = []
    for barge in plant.barges:
        first = rows[-1]["discharges_to"] if rows else 0
        load, discharge = plant.clip(barge.load), plant.clip(barge.discharge)
        rows.append(
            {
                "rate_kg": barge.rate_kg,
                "most_hours": barge.capacity_kg // barge.rate_kg,
                "berth_from": load.start,
                "berth_to": load.stop,
                "loads_from": first,
                "discharges_from": first + len(load),
                "discharges_to": first + len(load) + len(discharge),
                "fixed_cost": barge.fixed_cost / TICKS,
                "hour_cost": barge.cost_per_kg * barge.rate_kg / TICKS,
            }
        )
    return rows
