"""The way of a schedule's runs and batches into the units' slots, and out again."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from cpsched.budget.goal import Goal
from cpsched.problem.activities import Activities, IndexedRun
from cpsched.problem.plant import Plant
from cpsched.search.evaluator.build import Arrays, zeros
from cpsched.search.evaluator.methods import Methods, Work
from cpsched.search.evaluator.state import Run, SlotGoal, Task, TaskPool
from cpsched.search.evaluator.tasks import TASKS_BETWEEN_SWEEPS

# Room for the tasks that moves add. It is enough while a schedule has fewer kinds of run.
_MOST_NEW_TASKS = 20_000


class Placed(NamedTuple):
    """Some slots of one task."""

    slot: int
    steps: int
    task: int
    size_kg: int

    @property
    def end(self) -> int:
        return self.slot + self.steps


class UnitRuns:
    """Adds the tasks' tables to `arrays`, and what the goal says of each slot."""

    def __init__(
        self, plant: Plant, goal: Goal, methods: Methods, arrays: Arrays, known: Activities
    ) -> None:
        self._plant, self._goal, self._methods, self._arrays = plant, goal, methods, arrays
        self._pinned = (goal.pinned + plant.in_hand).between(goal.first_step(plant), plant.steps)
        first, tables = methods.tables()
        flows = [x.flows for x in methods.listed]
        every = sum(math.prod(len(methods.onsite[x.grade]) for x in listed) for listed in flows)
        rows = sum(len(x.production) + len(x.batches) for x in (known, goal.old, self._pinned))
        count, ports = (
            min(every, len(first) + 2 * rows + _MOST_NEW_TASKS),
            max(map(len, [*flows, ()])),
        )
        arrays |= tables | {
            "tasks": zeros(Task, count),
            "task_tanks": zeros(int, count, ports),
            "task_pool": zeros(TaskPool, 1),
            "new_tanks": zeros(int, ports),
        }
        arrays["tasks"][: len(first)] = first
        self._index = {(m, methods.first_tanks(m)): m for m in range(len(first))}
        for m, tanks in self._index:
            arrays["task_tanks"][m, : len(tanks)] = tanks
        self.pins = 0
        """How many steps and batches are past or pinned."""
        self._note_goal()
        self._goal_index = dict(self._index)

    def load(self, later: Activities) -> None:
        """Put the past, the pins and whatever of `later` they leave room for into the drafts."""
        a, self._index = self._arrays, dict(self._goal_index)
        room = self._plant.steps + a["old_runs"].shape[1]
        for u, edit in enumerate(a["edits"]):
            past, pinned = self._placed(u, self._goal.past), self._placed(u, self._pinned)
            runs = (past + self._around(self._placed(u, later), pinned))[:room]
            _write(a["drafts"][u], runs)
            past_waste, wasted = self._placed(u, self._goal.past, waste=True), dict[int, int]()
            for x in past_waste:
                wasted[x.end] = x.steps + wasted.pop(x.slot, 0)
            for run in a["drafts"][u, : len(past)]:
                run["waste_steps"] = wasted.get(run["start"], 0)
            waste = (self._placed(u, rows, waste=True) for rows in (later, self._pinned))
            self._feed_waste(u, past_waste + self._around(*waste))
            edit["open"], edit["runs"], edit["anchor"], edit["push_later"] = True, len(runs), -1, 0
        # A sweep, which then comes before the first move, links each task to its method.
        a["task_pool"][0] = (len(self._index), len(self._index), -1, TASKS_BETWEEN_SWEEPS + 1)

    def rows(self, tables: Arrays) -> Iterator[Work]:
        """Of one copy of the schedule."""
        a = self._arrays
        for u, count in enumerate(tables["units"]["runs"].tolist()):
            slots = a["slot_data"][u]
            steps, ends = slots["step"].tolist(), slots["stretch_to"].tolist()
            for n, slot, length, size_kg, _, wasted, _ in tables["runs"][u, :count].tolist():
                for wasting in range(slot - wasted, slot):
                    z = slots["waste_task"][wasting]
                    yield from self._work(z, steps[wasting], 1, int(a["tasks"]["max_kg"][z]))
                end = slot + length
                while slot < end:
                    yield from self._work(n, steps[slot], min(end, ends[slot]) - slot, size_kg)
                    slot = ends[slot]

    def _work(self, n: int, start: int, steps: int, size_kg: int) -> list[Work]:
        method, tanks = self._arrays["tasks"]["method"][n], self._arrays["task_tanks"][n].tolist()
        return self._methods.work(method, tanks, start, steps, size_kg)

    def _task(self, work: Work) -> int | None:
        key, a = self._methods.task_of(work), self._arrays
        if key and key not in self._index and len(self._index) < len(a["tasks"]):
            (m, tanks), n = key, len(self._index)
            self._index[key], a["tasks"][n], a["task_tanks"][n, : len(tanks)] = (
                n,
                a["tasks"][m],
                tanks,
            )
            a["tasks"]["tank"][n] = tanks[len(work.feeds)]
        return self._index.get(key) if key else None

    def _placed(self, u: int, rows: Activities, waste: bool = False) -> list[Placed]:
        """The unit's rows in slots, in order: those of its products, or else its waste."""
        a, unit, found = self._arrays, self._plant.units[u], []
        listed: tuple[Work, ...] = (*rows.production, *rows.batches)
        for work in (x for x in listed if x.unit == u and 0 <= x.start < self._plant.steps):
            n = self._task(work)
            if n is None or (a["tasks"]["grade"][n] in unit.products) == waste:
                continue
            first = int(a["slot_at"][u, work.start])
            if isinstance(work, IndexedRun):
                end = int(a["slot_at"][u, min(work.start + work.steps, self._plant.steps)])
                found.append(Placed(first, end - first, n, work.rate_kg))
            else:
                recipe = unit.recipes[work.recipe]
                size_kg = work.size_kg + -work.size_kg % recipe.size_step_kg
                size_kg = max(recipe.min_kg, min(recipe.max_kg, size_kg))
                found.append(Placed(first, recipe.steps, n, size_kg))
        return sorted(x for x in found if x.steps and x.end <= a["unit_data"]["slots"][u])

    def _around(self, runs: list[Placed], pinned: list[Placed]) -> list[Placed]:
        """Both in order, with the pinned ones whole. Pins that overlap give way to the later."""
        for pin in pinned:
            kept = [pin]
            for x in runs:
                if x.end <= pin.slot or pin.end <= x.slot:
                    kept.append(x)
                elif not self._arrays["tasks"]["batch"][x.task]:
                    kept.append(x._replace(steps=pin.slot - x.slot))
                    kept.append(x._replace(slot=pin.end, steps=x.end - pin.end))
            runs = [x for x in kept if x.steps > 0]
        return sorted(runs)

    def _feed_waste(self, u: int, waste: list[Placed]) -> None:
        """Waste is fed from the tanks that the nearest of these steps of waste use."""
        slots, usual = self._arrays["slot_data"][u], self._arrays["unit_data"]["waste_task"][u]
        slots["waste_task"], end = usual, None
        for x in waste:
            if self._arrays["tasks"]["method"][x.task] == usual:
                slots["waste_task"][0 if end is None else min(x.slot, (end + x.slot) // 2) :] = (
                    x.task
                )
                end = x.end

    def _note_goal(self) -> None:
        a, goal, units = self._arrays, self._goal, range(len(self._plant.units))
        old = [
            self._around(self._placed(u, goal.old), self._placed(u, self._pinned)) for u in units
        ]
        a["old_runs"] = zeros(Run, len(old), max(map(len, old)))
        a["slot_goals"] = zeros(SlotGoal, *a["slot_data"].shape)
        a["slot_goals"][:] = (-1, 0, False, -1, -1)
        for u, unit in enumerate(a["unit_data"]):
            _write(a["old_runs"][u], old[u])
            slots = a["slot_goals"][u]
            past, wasted = self._placed(u, goal.past), self._placed(u, goal.past, waste=True)
            fixed = past + wasted + self._placed(u, self._pinned)
            fixed += self._placed(u, self._pinned, waste=True)
            # Rows that were edited by hand may overlap, and then the fixed one counts.
            for x in old[u] + self._placed(u, goal.old, waste=True) + fixed:
                steps = slots[x.slot : x.end : a["tasks"]["length"][x.task]]
                steps["old_task"], steps["old_size_kg"] = x.task, x.size_kg
            slots["pinned"][: unit["first_slot"]] = True
            for x in fixed:
                slots["pinned"][x.slot : x.end : a["tasks"]["length"][x.task]] = True
            self.pins += int((slots["pinned"] * (slots["old_task"] >= 0)).sum())
            # A pin that the unit cannot keep, as in downtime, is broken for good.
            due = sum(x.steps for x in (goal.past + self._pinned).production if x.unit == u)
            self.pins += due > sum(x.steps for x in fixed)
            unit["old_runs"], unit["past_runs"] = len(old[u]), len(past)
            unit["tracked"] |= bool(fixed)
            if wasted and (not past or wasted[-1].slot > past[-1].slot):
                unit["waste_from"] = a["slot_data"]["step"][u, wasted[-1].slot]
        for u, step, k in goal.pin_edges:
            if 0 <= step < self._plant.steps and a["slot_at"][u, step] < a["slot_at"][u, step + 1]:
                slot = a["slot_goals"][u, a["slot_at"][u, step]]
                slot["also_barred" if slot["barred"] >= 0 else "barred"] = k


def _write(runs: Any, placed: list[Placed]) -> None:
    runs[: len(placed)] = [(x.task, x.slot, x.steps, x.size_kg, 0, 0, 0) for x in placed]
