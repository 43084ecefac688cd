"""The memory of one search, and the way into it and out of it for a schedule's rows."""

from collections import defaultdict
from typing import Any

import numpy as np

from cpsched.budget.goal import Goal
from cpsched.problem.activities import (
    Activities,
    IndexedBatch,
    IndexedPickup,
    IndexedPumping,
    IndexedRun,
    IndexedTransfer,
)
from cpsched.problem.plant import Plant
from cpsched.search.evaluator.breaches import RULE_COUNT
from cpsched.search.evaluator.build import Arrays, empty, fixed_tables
from cpsched.search.evaluator.state import SCHEDULE_TABLES, State
from cpsched.search.evaluator.tasks import task_of, tasks_of
from cpsched.search.native.tables import descriptors_of, members_of
from cpsched.search.params import SearchParams

# A move that changes more rows than this is taken back by copying everything.
_JOURNAL_ENTRIES = 8192
_MOST_BREACHES = 4096
_SPARE_TRANSFERS = 24
# Room in a list of runs for those that one move adds before they are timed.
_SPARE_RUNS = 8
_WORKING, _ACCEPTED, _BEST = range(3)

Span = tuple[int, int, int, int]
"""A run's first slot, hours, task and size."""


class Workspace:
    """`arrays` holds every table of `State` as a numpy array, by name."""

    def __init__(
        self, plant: Plant, goal: Goal, params: SearchParams, moves: int, known: Activities
    ) -> None:
        """There is room for the tasks and transfers of `known` rows, and of the goal's."""
        self.plant, self.goal, known = plant, goal, known + goal.old
        self._tasks = tasks_of(plant, known)
        self._task_index = {task: n for n, task in enumerate(self._tasks)}
        self._orders = sorted(
            range(len(plant.orders)),
            key=lambda o: (plant.orders[o].grade, plant.orders[o].window.stop),
        )
        self._order_index = {o: i for i, o in enumerate(self._orders)}
        self.arrays = a = fixed_tables(plant, goal, params, self._tasks, self._orders)
        self._pump_hours = [
            (b, loading, t)
            for b, barge in enumerate(plant.barges)
            for loading, window in ((True, barge.load), (False, barge.discharge))
            for t in plant.clip(window)
        ]
        self._note_old_runs()
        self._allocate(known, moves)
        self._blank = self._blank_schedule()
        self.descriptors = descriptors_of(State, a)

    def load(self, rows: Activities) -> None:
        """Start again from the goal's past and pins, and whatever of `rows` can be expressed."""
        a, goal = self.arrays, self.goal
        self._copies[_WORKING] = self._blank
        later = rows.between(goal.now, self.plant.steps)
        for u, edit in enumerate(a["edits"]):
            spans = self._spans(u, goal.past, products=True) + self._spans(u, later, products=True)
            spans = spans[: self.plant.steps + len(a["old_runs"][u])]
            self._write_runs(a["drafts"][u], spans)
            past = self._spans(u, goal.past, products=False)
            wasted: dict[int, int] = {}
            for slot, hours, *_ in past:
                wasted[slot + hours] = hours + wasted.pop(slot, 0)
            for run in a["drafts"][u, : a["unit_data"]["past_runs"][u]]:
                run["waste_hours"] = wasted.get(run["start"], 0)
            self._feed_waste(u, past + self._spans(u, later, products=False))
            edit["open"], edit["runs"], edit["anchor"], edit["push_later"] = True, len(spans), -1, 0
        self._load_trucks(later)
        self._load_pumps(later)
        self._load_transfers(later)
        a["journal"]["entries"] = _JOURNAL_ENTRIES + 1
        a["annealing"]["loading"] = True

    def rows(self, best: bool = True) -> Activities:
        """The best schedule so far, or else the present one."""
        a, tables = self.arrays, self._views(_BEST if best else _WORKING)
        made: list[IndexedRun] = []
        batches: list[IndexedBatch] = []
        for u, count in enumerate(tables["units"]["runs"].tolist()):
            hours, waste = a["slot_data"]["hour"][u].tolist(), a["slot_data"]["waste_task"][u]
            ends = a["slot_data"]["stretch_to"][u].tolist()
            for n, slot, length, size_kg, _, wasted, _ in tables["runs"][u, :count].tolist():
                task, end = self._tasks[n], slot + length
                for wasting in range(slot - wasted, slot):
                    z = self._tasks[waste[wasting]]
                    made.append(IndexedRun(hours[wasting], 1, z.into[0], z.method, u, z.feeds))
                while slot < end:
                    if self.plant.units[u].recipes:
                        batches.append(
                            IndexedBatch(hours[slot], u, task.method, size_kg, *task[3:])
                        )
                        slot += self.plant.units[u].recipes[task.method].steps
                    else:
                        part = min(end, ends[slot]) - slot
                        made.append(
                            IndexedRun(hours[slot], part, task.into[0], size_kg, u, task.feeds)
                        )
                        slot += part
        pumps = defaultdict(list)
        for (b, loading, t), k in zip(
            self._pump_hours, tables["pumps"]["tank"].tolist(), strict=True
        ):
            if k >= 0:
                pumps[loading].append(IndexedPumping(t, 1, b, k))
        trucks = zip(self._orders, tables["trucks"].tolist(), strict=True)
        return Activities(
            tuple(made),
            tuple(
                IndexedTransfer(t, 1, *pair)
                for on, *pair, t, _, _ in tables["transfers"].tolist()
                if on
            ),
            tuple(pumps[True]),
            tuple(pumps[False]),
            tuple(IndexedPickup(t, o, k) for o, (t, k) in trucks if t >= 0),
            tuple(batches),
        ).joined()

    def _allocate(self, known: Activities, moves: int) -> None:
        plant, a = self.plant, self.arrays
        units, grades, tanks = len(plant.units), len(plant.grades), len(plant.tanks)
        runs = plant.steps + 2 * a["old_runs"].shape[1] + _SPARE_RUNS
        transfers = sum(row.steps for row in known.transfers) + _SPARE_TRANSFERS
        self._shapes: dict[str, tuple[int, ...]] = {
            "totals": (1,),
            "units": (units,),
            "grades": (grades,),
            "tanks": (tanks,),
            "runs": (units, runs),
            "tank_hours": (tanks, plant.steps),
            "tank_days": (tanks, plant.days),
            "trucks": (len(plant.orders),),
            "gantry_hours": (plant.steps,),
            "gantry_days": (plant.days,),
            "pumps": (len(self._pump_hours),),
            "transfers": (transfers if plant.transfer_kg else 0,),
        }
        size = sum(self._size(name) for name in SCHEDULE_TABLES)
        self._copies = np.zeros((3, size // 8), np.int64)
        a |= self._views(_WORKING)
        working_space = {
            "annealing": (1,),
            "journal": (1,),
            "journal_entries": (_JOURNAL_ENTRIES,),
            "weights": (RULE_COUNT * max(units, grades, tanks), plant.days),
            "breaches": (_MOST_BREACHES,),
            "move_counts": (moves,),
            "focus": (1,),
            "edits": (units,),
            "drafts": (units, runs),
            "timed": (runs,),
            "disturbed": (grades,),
            "spare_kg": (tanks, plant.steps),
            "availability": (tanks, plant.steps),
            "outlooks": (tanks,),
            "waiting": (len(plant.orders),),
            "tallies": (grades,),
            "new_trucks": (len(plant.orders),),
            "new_pumps": (len(self._pump_hours),),
        }
        a |= {name: empty(name, *shape) for name, shape in working_space.items()}
        a["weights"][:] = 1.0
        a["journal"][0] = (0, *(copy.ctypes.data for copy in self._copies), size)

    def _size(self, name: str) -> int:
        return int(members_of(State)[name][0].itemsize * np.prod(self._shapes[name]))

    def _views(self, copy: int) -> Arrays:
        views: Arrays = {}
        offset = 0
        for name in SCHEDULE_TABLES:
            dtype = members_of(State)[name][0]
            views[name] = np.ndarray(self._shapes[name], dtype, self._copies[copy], offset)
            offset += self._size(name)
        return views

    def _blank_schedule(self) -> Any:
        """Nothing is booked but the receipts."""
        a, plant, goal = self.arrays, self.plant, self.goal
        a["tanks"]["opening_kg"] = a["tank_data"]["initial_kg"]
        a["tank_days"]["stale"] = True
        a["trucks"][:] = (-1, -1)
        for receipt in plant.receipts:
            a["tank_hours"]["flow_kg"][receipt.tank, receipt.step] += receipt.volume_kg
            a["tank_hours"]["fills"][receipt.tank, receipt.step] += 1
        old, pinned = self._pumped(goal.old), self._pumped(goal.pinned)
        for p, key in enumerate(self._pump_hours):
            b, _, t = key
            fixed = t < goal.now or key in pinned or b in goal.pinned_barges
            a["pumps"][p] = (b, t, -1, old.get(key, -1), fixed)
        totals, orders = a["totals"], a["order_data"]
        totals["booked_cost"], totals["unserved"] = orders["lost_cost"].sum(), orders["firm"].sum()
        totals["pins_broken"] = self._pins
        return self._copies[_WORKING].copy()

    def _spans(self, u: int, rows: Activities, products: bool) -> list[Span]:
        """The unit's rows in slots, in order: those of its products, or else its waste."""
        a, unit, spans = self.arrays, self.plant.units[u], []
        listed: tuple[IndexedRun | IndexedBatch, ...] = (*rows.production, *rows.batches)
        for row in listed:
            n = self._task_index.get(task_of(self.plant, row)) if row.unit == u else None
            if n is None or (self._tasks[n].grade in unit.products) != products:
                continue
            if isinstance(row, IndexedRun):
                stop = min(row.start + row.steps, self.plant.steps)
                first, end = a["slot_at"][u, [row.start, stop]].tolist()
                spans.append((first, end - first, n, row.rate_kg))
            else:
                recipe = unit.recipes[row.recipe]
                size_kg = max(recipe.min_kg, min(recipe.max_kg, row.size_kg))
                spans.append((int(a["slot_at"][u, row.start]), recipe.steps, n, size_kg))
        slots = a["unit_data"]["slots"][u]
        return sorted(span for span in spans if span[1] and span[0] + span[1] <= slots)

    def _feed_waste(self, u: int, spans: list[Span]) -> None:
        """Waste is fed from the tanks that the nearest of these hours of waste use."""
        slots, usual = self.arrays["slot_data"][u], self.arrays["unit_data"]["waste_task"][u]
        slots["waste_task"], end = usual, None
        for slot, hours, n, _ in spans:
            if self._tasks[n]._replace(feeds=self._tasks[usual].feeds) == self._tasks[usual]:
                slots["waste_task"][0 if end is None else min(slot, (end + slot) // 2) :] = n
                end = slot + hours

    @staticmethod
    def _write_runs(runs: Any, spans: list[Span]) -> None:
        runs[: len(spans)] = [(n, slot, hours, kg, 0, 0, 0) for slot, hours, n, kg in spans]

    def _note_old_runs(self) -> None:
        a, goal, units = self.arrays, self.goal, range(len(self.plant.units))
        old = [self._spans(u, goal.old, products=True) for u in units]
        a["old_runs"], self._pins = empty("old_runs", len(old), max(map(len, old))), 0
        for u, unit in enumerate(a["unit_data"]):
            self._write_runs(a["old_runs"][u], old[u])
            slots = a["slot_data"][u]
            past, wasted = (self._spans(u, goal.past, products) for products in (True, False))
            unit["old_runs"], unit["past_runs"] = len(old[u]), len(past)
            fixed = [*past, *wasted, *self._spans(u, goal.pinned, products=True)]
            # Rows that were edited by hand may overlap, and then the fixed one counts.
            for slot, hours, n, size_kg in old[u] + self._spans(u, goal.old, False) + fixed:
                steps = slots[slot : slot + hours : a["task_data"]["step_hours"][n]]
                steps["old_task"], steps["old_size_kg"] = n, size_kg
            slots["pinned"][: unit["first_slot"]] = True
            for slot, hours, n, _ in fixed:
                stride = a["task_data"]["step_hours"][n]
                slots["pinned"][slot : slot + hours : stride] = True
            self._pins += int((slots["pinned"] * (slots["old_task"] >= 0)).sum())
            if wasted and (not past or wasted[-1][0] > past[-1][0]):
                unit["waste_from"] = slots["hour"][wasted[-1][0]]

    def _load_trucks(self, later: Activities) -> None:
        a, plant = self.arrays, self.plant
        trucks, orders = a["new_trucks"], a["order_data"]
        listed = [(-1, -1)] * len(trucks)
        first, last = orders["first_hour"].tolist(), orders["last_hour"].tolist()
        for t, o, k in later.pickups:
            i, order, tank = self._order_index[o], plant.orders[o], plant.tanks[k]
            in_place = tank.grade == order.grade and (tank.onsite or not order.onsite_only)
            if in_place and first[i] <= t <= last[i] and plant.is_loading_hour(t):
                listed[i] = (t, k)
        for t, o, k in self.goal.past.pickups + self.goal.pinned.pickups:
            listed[self._order_index[o]] = (t, k)
        homes = a["tanks_by_grade"].tolist()
        for i, o in enumerate(self._orders):
            order = plant.orders[o]
            if listed[i][0] < 0 and order.firm and first[i] <= last[i]:
                due = a["hour_data"]["last_loading"][
                    max(first[i], min(last[i], order.window.stop - 1))
                ]
                listed[i] = (due, homes[a["grade_data"]["tanks_from"][order.grade]])
        trucks[:] = listed

    def _pumped(self, rows: Activities) -> dict[tuple[int, bool, int], int]:
        plant = self.plant
        return {
            (b, loading, t): k
            for loading, listed in ((True, rows.loads), (False, rows.discharges))
            for start, hours, b, k in listed
            if plant.tanks[k].onsite == loading and not (plant.waste and k == plant.waste.tank)
            for t in range(start, start + hours)
        }

    def _load_pumps(self, later: Activities) -> None:
        pumped, pumps = self._pumped(later), self.arrays["pumps"]
        wanted = [pumped.get(key, -1) for key in self._pump_hours]
        self.arrays["new_pumps"][:] = np.where(pumps["pinned"], pumps["old_tank"], wanted)

    def _load_transfers(self, later: Activities) -> None:
        def hours(rows: Activities) -> set[tuple[int, int, int]]:
            return {
                (source, target, t)
                for start, length, source, target in rows.transfers
                for one, other in [(tanks[source], tanks[target])]
                if source != target and one.grade == other.grade and one.onsite and other.onsite
                for t in range(start, start + length)
            }

        goal, tanks, table = self.goal, self.plant.tanks, self.arrays["transfers"]
        old, fixed, wanted = hours(goal.old), hours(goal.past + goal.pinned), hours(later)
        listed = [*sorted(old), *sorted(wanted - old)][: len(table)]
        table[: len(listed)] = [
            (x in wanted or x in fixed, *x, x in old, x in fixed) for x in listed
        ]
