"""A plan with its history, and the file that it came from."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from cpsched.desk.answers import Lists
from cpsched.desk.merging import differences, merged
from cpsched.desk.plan import Json, Plan, carried_over, fitted
from cpsched.desk.sources import PlanFiles
from cpsched.errors import InputError
from cpsched.planning.times import dated
from cpsched.problem.instance import Instance

_MOST_STEPS = 200


class UndoStep(NamedTuple):
    """A change: what it was, the tab that made it, and the plan on its other side."""

    label: str
    tab: str
    plan: Plan


class UnmergeableError(Exception):
    """The file and the desk have both changed, in ways that do not go together."""


@dataclass
class Work:
    """All that a draft keeps."""

    source: PlanFiles
    plan: Plan
    saved: Plan | None = None
    """The state of the work that the files hold."""
    base: Plan | None = None
    """The same as it reads back, which may spell a value otherwise. Merges start from it."""
    undos: list[UndoStep] = field(default_factory=list)
    redos: list[UndoStep] = field(default_factory=list)
    assumed: Json = field(default_factory=dict)
    """The options of risk that the planner has set."""

    @property
    def unsaved(self) -> bool:
        plan, saved = self.plan, self.saved
        same = saved and plan.instance is saved.instance and plan.schedule is saved.schedule
        return not same or plan.typed is not None

    def change(self, label: str, plan: Plan, tab: str) -> None:
        """Make a change that can be undone."""
        self.undos = [*self.undos[-_MOST_STEPS + 1 :], UndoStep(label, tab, self.plan)]
        self.plan, self.redos = plan, []

    def travel(self, back: bool) -> None:
        """Undo or redo."""
        taken, other = (self.undos, self.redos) if back else (self.redos, self.undos)
        step = taken.pop()
        other.append(step._replace(plan=self.plan))
        self.plan = step.plan

    def take_in(self, source: PlanFiles, theirs: Plan) -> tuple[Lists, bool]:
        """Merge a new version of the files. Gives what that did, and whether it cost unsaved work.

        Its changes go into every step of the history too, so that no undo can take them out again.
        """
        base, saved, unsaved = self.base, self.saved, self.unsaved
        if base is None or saved is None:
            raise UnmergeableError("this work was left by an earlier release")
        if base.instance.as_of != theirs.instance.as_of:
            if unsaved:
                raise UnmergeableError("it has had a morning's update elsewhere")
            self.plan, self.undos, self.redos, lists, overruled = theirs, [], [], [], False
        else:
            merge = _Merge(base, saved, theirs)
            lists = [("From the file", list(differences(merge.old, merge.new)))]
            own_plan, notes = self.plan.schedule is not saved.schedule, list[str]()
            try:
                self.plan = merge.into(self.plan, notes)
            except InputError as error:
                raise UnmergeableError(f"with your changes, {error.faults[0]}") from None
            overruled = bool(merge.clashes or (own_plan and notes))
            lists.append(("Changed on both sides: the file's value is taken", merge.clashes[:]))
            if fitted(theirs.instance, base.schedule)[0].to_dict() != theirs.schedule.to_dict():
                kept = "the desk's is kept" if own_plan else "it is taken too"
                notes.append(f"the plan in the file has changed, and {kept}")
            lists.append(("Notes", notes))
            self.undos, self.redos = (list(merge.steps(x))[::-1] for x in (self.undos, self.redos))
        self.source, self.saved, self.base = source, theirs, theirs
        return lists, overruled


class _Merge:
    """Applies the changes from `base` to `theirs` to any plan of the history."""

    def __init__(self, base: Plan, saved: Plan, theirs: Plan) -> None:
        self.old, self.new = _document(base), _document(theirs)
        self.clashes: list[str] = []
        self._saved, self._theirs = saved, theirs
        self._instances = {id(saved.instance): theirs.instance}

    def into(self, plan: Plan, notes: list[str]) -> Plan:
        if id(plan.instance) not in self._instances:
            document = merged(self.old, _document(plan), self.new, self.clashes)
            self._instances[id(plan.instance)] = Instance.from_dict(document)
        instance = self._instances[id(plan.instance)]
        if plan.schedule is self._saved.schedule:
            schedule, dropped = fitted(instance, self._theirs.schedule)
        else:
            schedule, dropped = carried_over(instance, plan.schedule)
        notes += dropped
        return Plan(instance, schedule, baseline=plan.baseline and self.into(plan.baseline, []))

    def steps(self, steps: list[UndoStep]) -> Iterator[UndoStep]:
        """The nearest first, as far as they can be merged."""
        for step in reversed(steps):
            try:
                if step.plan.typed is None:
                    yield step._replace(plan=self.into(step.plan, []))
            except InputError:
                return


def _document(plan: Plan) -> Json:
    """An hour number would mean another time in a version whose start has moved."""
    return dated(plan.instance, plan.clock).to_dict()


def plant_differences(old: Plan, new: Plan) -> list[str]:
    """How one plan's plant and orders differ from another's."""
    return [] if old.instance is new.instance else list(differences(_document(old), _document(new)))
