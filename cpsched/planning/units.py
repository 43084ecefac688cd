"""Carries a unit's last grade, changeover, campaign and cleaning into a restarted instance.

An instance cannot say that a changeover or a batch is under way at its start. `update` therefore
keeps the unit's last rows, and the rules read its state from them. Where no row is kept, downtime
and receipts stand in.
"""

from collections.abc import Sequence

import numpy as np

from cpsched.checker import replay
from cpsched.checker.finding import spells
from cpsched.checker.unit_replay import Flags
from cpsched.planning.actuals import Actuals, PlannedStep, rows_of, steps_of
from cpsched.planning.times import changed, unit_records, window_of
from cpsched.problem.activities import IndexedBatch, IndexedRun
from cpsched.problem.instance import Unit
from cpsched.problem.plant import PlantReceipt
from cpsched.problem.units import plural

PAUSED = "is kept free for a changeover until"


class UnitState:
    """One unit at the hour of an update.

    Args:
        actuals: The plant's state.
        u: The unit's index.

    Attributes:
        steps: What it has done.
        next_steps: What it was to do, up to and including its next step of a product.
        last_grade: Its last product.
        last_end: The hour after that product's last. A batch under way ends after now.
        needed_from: Its steps from this hour on tell the rules all that they need.
    """

    def __init__(self, actuals: Actuals, u: int) -> None:
        self._actuals, self._u, plant, now = actuals, u, actuals.plant, actuals.now
        self._unit = unit = plant.units[u]
        self._played = played = actuals.played.units[u]
        self.steps = [step for step in actuals.past if self._is_own(step)]
        later = [step for step in steps_of(actuals.future) if self._is_own(step)]
        first = next((i for i, x in enumerate(later) if self._product(x) is not None), -1)
        self.next_steps = later[: first + 1]
        last = played.campaigns[-1] if played.campaigns else None
        self.last_grade = last.grade if last else unit.last_grade
        self.last_end = max(last.stop if last else 0, actuals.busy_until.get(u, 0))
        changes = (x.steps for (old, _), x in unit.changeovers.items() if old == self.last_grade)
        self._longest_change = max(changes, default=0)
        self._short = None
        exempt = last is None or (len(played.campaigns) == 1 and last.grade == unit.last_grade)
        if last and not exempt and last.steps < plant.grades[last.grade].min_campaign_steps:
            self._short = last
        cleaning_hours = unit.cleaning.steps if unit.cleaning else 0
        self.needed_from = now - max(self._longest_change, cleaning_hours)
        made = [step.row for step in self.steps if self._product(step) is not None]
        if made and self.last_end > self.needed_from:
            running = self.last_end == now and now % 24 == 0
            self.needed_from = now if running else made[-1].start
        if self._short:
            self.needed_from = min(self.needed_from, self._short.start)
        self.needed_from = min(max(0, self.needed_from), now)

    def keepable(self, since: int) -> list[PlannedStep]:
        """Its steps from an hour on, without those that the new instance could not explain."""
        held_up = [
            x.row.start for x in self.steps if isinstance(x.row, IndexedBatch) and not x.row.into
        ]
        steps = [x for x in self.steps if x.row.start >= max([since, *(t + 1 for t in held_up)])]
        first = next((i for i, x in enumerate(steps) if self._product(x) is not None), 0)
        return steps[first:]

    def rest_of_changeover(self, kept: Sequence[PlannedStep]) -> list[PlannedStep]:
        """What must follow kept steps that end in waste."""
        return self.next_steps if kept and self._product(kept[-1]) is None else []

    def restarted(
        self, kept: Sequence[PlannedStep], origin: int, rolling: bool
    ) -> tuple[Unit, list[PlannedStep], list[str]]:
        """The unit as an instance that starts at `origin` describes it.

        Args:
            kept: Its steps that stay in the schedule.
            origin: The new instance's first hour.
            rolling: Whether the planned next step must stay possible, as for `roll_forward`.

        Returns:
            The record, the planned waste that receipts must stand for, and notes.
        """
        plant, now = self._actuals.plant, self._actuals.now
        record, grade = unit_records(self._actuals.instance)[self._u], self.last_grade
        stops, waste, notes = [], [], []
        products = [g for g in map(self._product, kept) if g is not None]
        coming = self.next_steps[-1] if self.next_steps else None
        if products:
            # With no last grade, a first campaign is held to its minimum.
            whole = self._short and kept[0].row.start == self._short.start
            grade = None if whole else products[0]
        elif rolling and coming and self._is_changing(coming):
            grade, waste = self._product(coming), self.next_steps[:-1]
            stops.append(range(origin, coming.row.start))
            notes.append(f"is changing over until {plant.clock.show(coming.row.start)}")
        elif self.last_end > origin:
            free = self.last_end + self._longest_change
            if rolling and coming:
                free = min(free, coming.row.start)
            stops.append(range(now, max(free, self.last_end)))
            if self.last_end > now:
                notes.append(f"has a batch under way until {plant.clock.show(self.last_end)}")
            if free > max(now, self.last_end) and not rolling:
                why = "as today's levels leave no way to show the run that it was on"
                notes.append(f"{PAUSED} {plant.clock.show(free)}, {why}")
        if self._short and not products and grade == self.last_grade:
            needs = plant.grades[self._short.grade].min_campaign_steps - self._short.steps
            notes.append(f"owes its campaign {plural(needs, 'more hour')}: keep them in the plan")
        if cleaning := record.cleaning:
            since, pauses = self._cleaning(kept, origin)
            record = changed(record, cleaning=changed(cleaning, hours_since=since))
            stops += pauses
        if windows := [window_of(plant.clock, stop) for stop in stops if stop]:
            record = changed(record, downtime=(*record.downtime, *windows))
        record = changed(record, last_grade=None if grade is None else plant.grades[grade].name)
        return record, waste, [f"{self._unit.label} {note}" for note in notes]

    def _is_own(self, step: PlannedStep) -> bool:
        return isinstance(step.row, IndexedRun | IndexedBatch) and step.row.unit == self._u

    def _product(self, step: PlannedStep) -> int | None:
        row, plant = step.row, self._actuals.plant
        if isinstance(row, IndexedBatch):
            return self._unit.recipes[row.recipe].grade
        assert isinstance(row, IndexedRun)
        return None if plant.waste and row.tank == plant.waste.tank else plant.tanks[row.tank].grade

    def _is_changing(self, coming: PlannedStep) -> bool:
        """Whether the planned changeover has to begin before now."""
        grade = self._product(coming)
        if self.last_grade is None or grade is None:
            return False
        listed = self._unit.changeovers.get((self.last_grade, grade))
        return listed is not None and coming.row.start - listed.steps < self._actuals.now

    def _busy(self, steps: Sequence[PlannedStep]) -> Flags:
        return replay(self._actuals.plant, rows_of(steps)).units[self._u].busy > 0

    def _cleaning(self, kept: Sequence[PlannedStep], origin: int) -> tuple[int, list[range]]:
        """The hours worked at the origin. If the rows left out would pass for a cleaning, also
        the stops that keep the real one in time."""
        rule, plant, now = self._unit.cleaning, self._actuals.plant, self._actuals.now
        assert rule
        until = min(plant.steps, max(now, self.last_end))
        worked = min(rule.after_steps, int(self._played.hours_since_cleaning()[until]))
        busy = self._busy(kept)[origin:until]
        gaps = [gap for gap in spells(~busy) if len(gap) >= rule.steps]
        if not gaps:
            return max(0, worked - int(busy.sum())), []
        if int(busy[gaps[-1].stop :].sum()) >= worked:
            return 0, []
        own = [step for step in steps_of(self._actuals.future) if self._is_own(step)]
        ahead = np.append(self._busy(own)[until:], np.zeros(rule.steps, bool))
        planned = next(gap.start for gap in spells(~ahead) if len(gap) >= rule.steps)
        left = rule.after_steps - worked
        start = min([planned, *np.flatnonzero(ahead)[left : left + 1].tolist()])
        # The plan's short pauses put the cleaning off, so as many as it relies on must stay.
        stopped = np.zeros(start + rule.steps, bool)
        stopped[np.flatnonzero(~ahead[:start])[: max(0, start - left)]] = stopped[start:] = True
        return 0, [range(until + x.start, until + x.stop) for x in spells(stopped)]


def waste_receipts(steps: Sequence[PlannedStep]) -> list[PlantReceipt]:
    """The receipts that stand for some hours of waste."""
    return [PlantReceipt(x.start, x.tank, x.rate_kg) for _, x in steps if isinstance(x, IndexedRun)]
