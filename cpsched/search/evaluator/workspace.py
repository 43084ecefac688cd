"""The memory of one search, and the way into it and out of it for a schedule's rows."""

from collections import Counter, defaultdict
from itertools import accumulate
from math import prod
from typing import Any

import numpy as np

from cpsched.budget.goal import Goal
from cpsched.problem.activities import (
    Activities,
    IndexedBatch,
    IndexedDelivery,
    IndexedPickup,
    IndexedPumping,
    IndexedRun,
    IndexedTankChange,
    IndexedTransfer,
)
from cpsched.problem.clock import HOURS_PER_DAY
from cpsched.problem.plant import Plant
from cpsched.search.evaluator.breaches import RULES_A_KIND
from cpsched.search.evaluator.build import Arrays, Tables
from cpsched.search.evaluator.methods import Methods
from cpsched.search.evaluator.state import ANY_STEP, Schedule, State
from cpsched.search.evaluator.unit_runs import UnitRuns
from cpsched.search.native.tables import descriptors_of, members_of
from cpsched.search.params import SearchParams

# A move that changes more rows than this is taken back by copying everything.
_JOURNAL_ENTRIES = 8192
_MOST_BREACHES = 4096
_SPARE_TRANSFER_HOURS = 24
# Of one supply, on average over the horizon.
_MOST_DELIVERIES_AN_HOUR = 2
# Room in a list of runs for those that one move adds before they are timed.
_SPARE_RUNS = 8
_WORKING, _ACCEPTED, _BEST = range(3)


class Workspace:
    """`arrays` holds every table of `State` as a numpy array, by name."""

    def __init__(
        self,
        plant: Plant,
        goal: Goal,
        params: SearchParams,
        moves: int,
        known: Activities,
        dispatching: bool = False,
    ) -> None:
        """There is room for `known` rows, and for the goal's."""
        self.plant, self.goal, methods = plant, goal, Methods(plant)
        self.dispatching = dispatching
        tables = Tables(plant, goal, params, methods, dispatching)
        self.arrays, self._orders, self._now = tables.arrays, tables.orders, tables.now
        self._order_index = {o: i for i, o in enumerate(self._orders)}
        self._runs = UnitRuns(plant, goal, methods, self.arrays, known)
        self._fixed = goal.past + goal.pinned.between(0, plant.steps)
        self._pump_steps = [
            (b, loading, t)
            for b, barge in enumerate(plant.barges)
            for loading, window in ((True, barge.load), (False, barge.discharge))
            for t in plant.clip(window)
        ]
        self._allocate(known + goal.old + plant.in_hand, moves)
        self._blank = self._blank_schedule(tables.capacities)
        self.descriptors = descriptors_of(State, self.arrays)

    def can_hold(self, rows: Activities) -> bool:
        """Whether there is room for their transfers and deliveries."""
        transfers = sum(row.steps for row in rows.transfers + self.goal.old.transfers)
        return transfers <= len(self.arrays["transfers"]) and (
            len(rows.deliveries) <= len(self.arrays["deliveries"])
        )

    def load(self, rows: Activities) -> None:
        """Start again from the goal's past and pins, and whatever of `rows` can be expressed."""
        a, later = self.arrays, rows.between(self._now, self.plant.steps)
        self._copies[_WORKING] = self._blank
        a["best_units"]["runs"] = 0
        self._runs.load(later)
        a["new_trucks"][:] = (-1, -1)
        if not self.dispatching:
            self._load_trucks(later)
            self._load_transfers(later)
        self._load_pumps(later)
        self._load_tank_changes(later)
        self._load_deliveries(later)
        a["journal"]["entries"] = _JOURNAL_ENTRIES + 1
        a["annealing"]["loading"] = True

    def rows(self, best: bool = True) -> Activities:
        """The best schedule so far, or else the present one."""
        tables, pumps = self._views(_BEST if best else _WORKING), defaultdict(list)
        work = list(self._runs.rows(tables))
        for (b, loading, t), k in zip(
            self._pump_steps, tables["pumps"]["tank"].tolist(), strict=True
        ):
            if k >= 0:
                pumps[loading].append(IndexedPumping(t, 1, b, k))
        trucks = zip(self._orders, tables["trucks"].tolist(), strict=True)
        transfers = tables["transfers"].tolist()
        changes = zip(tables["tank_changes"], tables["swings"]["changes"], strict=True)
        deliveries = tables["deliveries"][: tables["totals"]["deliveries"][0]].tolist()
        return Activities(
            production=tuple(x for x in work if isinstance(x, IndexedRun)),
            batches=tuple(x for x in work if isinstance(x, IndexedBatch)),
            transfers=tuple(IndexedTransfer(t, 1, *pair) for on, *pair, t, _, _ in transfers if on),
            loads=tuple(pumps[True]),
            discharges=tuple(pumps[False]),
            pickups=tuple(IndexedPickup(t, o, k) for o, (t, k) in trucks if t >= 0),
            tank_changes=tuple(
                IndexedTankChange(t, k) for x, count in changes for t, _, k in x[:count].tolist()
            ),
            deliveries=tuple(IndexedDelivery(t, n, k) for t, n, k, _ in deliveries),
        ).joined()

    def _allocate(self, known: Activities, moves: int) -> None:
        """A member of `State` that is a single record needs no shape."""
        plant, a = self.plant, self.arrays
        units, grades, tanks = len(plant.units), len(plant.grades), len(plant.tanks)
        swings, stores, resources = len(plant.swings), len(plant.stores), len(a["resource_data"])
        steps, days, orders = plant.steps, plant.days, len(plant.orders)
        rounds = len(a["round_data"])
        runs = steps + 2 * a["old_runs"].shape[1] + _SPARE_RUNS
        transfers = sum(x.steps for x in known.transfers + self.goal.old.transfers)
        transfers += _SPARE_TRANSFER_HOURS * plant.clock.per_hour
        most = _MOST_DELIVERIES_AN_HOUR * HOURS_PER_DAY * days
        deliveries = len(known.deliveries) + int(np.minimum(a["supply_data"]["most"], most).sum())
        # In the order of the kinds of subject: see breaches.py.
        subjects = [*accumulate([0, tanks, grades, units, stores, resources, 1])]
        a["weight_rows"] = np.array(subjects, np.int64)
        self._shapes: dict[str, tuple[int, ...]] = {
            "units": (units,),
            "grades": (grades,),
            "tanks": (tanks,),
            "swings": (swings,),
            "stores": (stores,),
            "overuse": (resources,),
            "runs": (units, runs),
            "tank_steps": (tanks, steps),
            "tank_days": (tanks, days),
            "tank_rounds": (tanks, rounds),
            "grade_rounds": (grades, rounds),
            "store_rounds": (stores, rounds),
            "swing_steps": (swings, steps),
            "swing_days": (swings, days),
            "holder_days": (tanks if swings else 0, days),
            "tank_changes": (swings, steps),
            "store_steps": (stores, steps),
            "store_days": (stores, days),
            "capacity": (resources, steps),
            "overuse_days": (resources, days),
            "trucks": (orders,),
            "truck_counts": (2, HOURS_PER_DAY * days + days + HOURS_PER_DAY),
            "loaded": (len(plant.barges),),
            "pumps": (len(self._pump_steps),),
            "transfers": (transfers if plant.transfer_kg else 0,),
            "deliveries": (deliveries,),
            "journal_entries": (_JOURNAL_ENTRIES,),
            "weights": (RULES_A_KIND * subjects[-1], days),
            "breaches": (_MOST_BREACHES,),
            "move_counts": (moves,),
            "edits": (units,),
            "drafts": (units, runs),
            "timed": (runs,),
            "new_changes": (steps if swings else 0,),
            "disturbed": (grades,),
            "spare_kg": (tanks, steps),
            "availability": (tanks, steps),
            "leeway": (days + 1,),
            "outlooks": (tanks,),
            "waiting": (orders,),
            "tallies": (grades,),
            "queue": (orders,),
            "credits": (orders,),
            "round_spare": (rounds,),
            "closing_rounds": (tanks, rounds),
            "new_trucks": (orders,),
            "new_pumps": (len(self._pump_steps),),
        }
        members = members_of(State)
        self._shapes |= {name: (1,) for name, (_, is_table) in members.items() if not is_table}
        size = sum(map(self._size, members_of(Schedule)))
        self._copies = np.zeros((3, size // 8), np.int64)
        best = self._views(_BEST)
        a |= self._views(_WORKING) | {"best_units": best["units"], "best_runs": best["runs"]}
        a |= {x: np.zeros(self._shapes[x], members[x][0]) for x in members.keys() - a.keys()}
        a["weights"][:] = 1.0
        a["journal"][0] = (0, *(copy.ctypes.data for copy in self._copies), size)

    def _size(self, name: str) -> int:
        return members_of(State)[name][0].itemsize * prod(self._shapes[name])

    def _views(self, copy: int) -> Arrays:
        views: Arrays = {}
        offset = 0
        for name, (dtype, _) in members_of(Schedule).items():
            views[name] = np.ndarray(self._shapes[name], dtype, self._copies[copy], offset)
            offset += self._size(name)
        return views

    def _blank_schedule(self, capacities: list[Any]) -> Any:
        """Nothing is booked."""
        a, goal = self.arrays, self.goal
        a["tanks"]["opening_kg"] = a["tank_data"]["initial_kg"]
        a["tank_days"]["stale"] = a["store_days"]["stale"] = a["grades"]["stale"] = True
        a["swing_steps"]["request"] = a["swing_steps"]["emptied"] = -1
        a["trucks"][:] = (-1, -1)
        a["tank_rounds"]["closed"] = a["hold_windows"]["shut"]
        for r, capacity in enumerate(capacities):
            a["capacity"]["free"][r] = capacity
        old, pinned = self._pumped(goal.old), self._pumped(goal.pinned)
        for p, key in enumerate(self._pump_steps):
            b, _, t = key
            fixed = t < goal.now or key in pinned or b in goal.pinned_barges
            a["pumps"][p] = (b, t, -1, pinned.get(key, old.get(key, -1)), fixed)
        totals, orders = a["totals"], a["order_data"]
        cargo = (a["aboard_kg"] * a["grade_data"]["holding"]).sum() * len(
            self.plant.costing_moments
        )
        totals["booked_cost"] = orders["lost_cost"].sum() + cargo
        totals["changes"] = goal.changes(self.plant, Activities()) if goal.change_cost else 0
        totals["unserved"] = 0 if self.dispatching else orders["firm"].sum()
        totals["pins_broken"] = self._runs.pins
        return self._copies[_WORKING].copy()

    def _load_trucks(self, later: Activities) -> None:
        a, plant = self.arrays, self.plant
        trucks, orders, last_open = a["new_trucks"], a["order_data"], a["openings"]["last"]
        listed = [(-1, -1)] * len(trucks)
        first, last = orders["first_step"].tolist(), orders["last_step"].tolist()

        def can_serve(o: int, t: int, k: int) -> bool:
            order, tank = plant.orders[o], plant.tanks[k]
            in_place = tank.grade == order.grade and (tank.onsite or not order.onsite_only)
            return in_place and last_open[ANY_STEP if order.vessel_kg else int(tank.onsite), t] == t

        for t, o, k in later.pickups:
            i = self._order_index[o]
            if first[i] <= t <= last[i] and can_serve(o, t, k):
                listed[i] = (t, k)
        for t, o, k in self._fixed.pickups + plant.in_hand.pickups:
            if 0 <= t <= plant.steps - plant.orders[o].steps:
                listed[self._order_index[o]] = (t, k)
        homes = [
            plant.tanks_of(g, True) + plant.tanks_of(g, False) for g in range(len(plant.grades))
        ]
        for i, o in enumerate(self._orders):
            order = plant.orders[o]
            if listed[i][0] < 0 and order.firm and first[i] <= last[i]:
                due = max(first[i], min(last[i], order.window.stop - 1))
                t = last_open[orders["calendar"][i], due]
                listed[i] = (t, next(k for k in homes[order.grade] if can_serve(o, t, k)))
        trucks[:] = listed

    def _pumped(self, rows: Activities) -> dict[tuple[int, bool, int], int]:
        plant = self.plant
        return {
            (b, loading, t): k
            for loading, listed in ((True, rows.loads), (False, rows.discharges))
            for start, steps, b, k in listed
            if plant.tanks[k].onsite == loading and not (plant.waste and k == plant.waste.tank)
            for t in range(start, start + steps)
        }

    def _load_pumps(self, later: Activities) -> None:
        pumped, pumps = self._pumped(later), self.arrays["pumps"]
        wanted = [pumped.get(key, -1) for key in self._pump_steps]
        self.arrays["new_pumps"][:] = np.where(pumps["pinned"], pumps["old_tank"], wanted)

    def _load_transfers(self, later: Activities) -> None:
        def steps(rows: Activities) -> set[tuple[int, int, int]]:
            return {
                (source, target, t)
                for start, length, source, target in rows.transfers
                for one, other in [(tanks[source], tanks[target])]
                if source != target and one.grade == other.grade and one.onsite and other.onsite
                for t in self.plant.clip(range(start, start + length))
            }

        tanks, table = self.plant.tanks, self.arrays["transfers"]
        old, fixed, wanted = steps(self.goal.old), steps(self._fixed), steps(later)
        listed = [*sorted(old | fixed), *sorted(wanted - old - fixed)][: len(table)]
        table[: len(listed)] = [
            (x in wanted or x in fixed, *x, x in old, x in fixed) for x in listed
        ]

    def _load_tank_changes(self, later: Activities) -> None:
        a, plant = self.arrays, self.plant
        requests, data = a["swing_steps"]["request"], a["swing_step_data"]
        for t, k in later.tank_changes:
            w = plant.tanks[k].swing
            if w is not None and plant.swings[w].free_from <= t:
                requests[w, t] = k
        requests[:] = np.where(data["pinned"], data["old_tank"], requests)
        for w, swing in enumerate(plant.swings):
            requests[w, max(0, plant.steps - swing.steps + 1) :] = -1
        by_day = (requests >= 0).reshape(-1, plant.days, plant.steps_per_day).sum(axis=2)
        a["swing_days"]["requests"], a["swings"]["requests"] = by_day, by_day.sum(axis=1)

    def _load_deliveries(self, later: Activities) -> None:
        a, plant, goal = self.arrays, self.plant, self.goal
        fixed = Counter(plant.in_hand.deliveries) | Counter(self._fixed.deliveries)
        if goal.now > plant.now:
            fixed |= Counter(goal.called_deliveries(plant, goal.old))
        listed = [(*x, True) for x in fixed.elements() if 0 <= x.start < plant.steps]
        called, supplies = Counter(x[1] for x in listed), a["supply_data"]
        for t, n, k in (Counter(later.deliveries) - fixed).elements():
            suits = plant.tanks[k].onsite and plant.tanks[k].grade == plant.supplies[n].grade
            is_open = a["openings"]["next"][supplies["calendar"][n], t] == t
            if suits and is_open and called[n] < supplies["most"][n]:
                listed.append((t, n, k, False))
                called[n] += 1
        listed = listed[: len(a["deliveries"])]
        a["deliveries"][: len(listed)], a["totals"]["deliveries"] = listed, len(listed)
