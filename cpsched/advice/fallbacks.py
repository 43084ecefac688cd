"""When no schedule can be had with the same past: what to give up, and what to run then."""

from collections.abc import Callable
from dataclasses import replace

from cpsched.advice.changes import change_size, changes_between
from cpsched.advice.concessions import Repair, conceded, repair_of
from cpsched.advice.mending import Mender
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.search.improve import Draft, draft_of
from cpsched.solving.budget import Budget

# To the draft that moves least, a firm order that is lost weighs this many changes.
_LOST_ORDER = 100


class Fallbacks:
    """The draft that gives up least, and the one that moves least, each as a repair."""

    def __init__(self, instance: Instance, mender: Mender) -> None:
        self._instance, self._mender, self._s = instance, mender, mender.s
        self._found: dict[int, tuple[int, Repair]] = {}

    @property
    def repairs(self) -> tuple[Repair, ...]:
        """Each moves less than the one before it, and gives up more."""
        kept: list[Repair] = []
        for _, repair in sorted(self._found.values(), key=lambda x: (x[0], x[1].change_size)):
            if not kept or (repair.change_size or 0) < (kept[-1].change_size or 0):
                kept.append(repair)
        return tuple(kept)

    def make(self, budget: Budget) -> None:
        """Both are there at once, and then change less for as long as `budget` allows."""
        least = self._best(0, lambda draft: draft.rank[0])
        calmest = self._best(1, self._upheaval)
        if calmest is None or self._moved(calmest) >= _LOST_ORDER:
            self._keep_orders(budget.part(budget.left() / 2))
            calmest = self._best(1, self._upheaval)
        for i, draft in enumerate((least, calmest) if least != calmest else (least,)):
            if draft:
                self._polish(i, draft, budget.part(budget.left() / (2 - i)))

    def _best(self, i: int, key: Callable[[Draft], float]) -> Draft | None:
        drafts = sorted(self._mender.drafts, key=lambda draft: (key(draft), draft.cost))
        return next((draft for draft in drafts[:5] if self._offer(i, draft)), None)

    def _keep_orders(self, budget: Budget) -> None:
        """Look for a near draft that serves the firm orders, with some room in every total."""
        plant, best = self._s.plant, self._mender.best
        room_kg = 3 * best.rank[0] if best else 0
        grades = tuple(
            replace(x, min_kg=max(0, x.min_kg - room_kg), target_kg=max(0, x.target_kg - room_kg))
            for x in plant.grades
        )
        mender = Mender(replace(self._s, plant=replace(plant, grades=grades)), self._mender.price)
        mender.shift(budget)
        if mender.valid is None:
            mender.come_near(budget)
        mender.draw_closer(budget, patience=1)
        self._mender.consider(mender.best.rows if mender.best else None)

    def _moved(self, draft: Draft) -> int:
        lost = sum(lack.rule == "order-once" for lack in draft.lacks)
        return change_size(self._s.old, draft.rows) + _LOST_ORDER * lost

    def _upheaval(self, draft: Draft) -> float:
        """A tonne that is given up weighs one change."""
        return self._moved(draft) + draft.rank[0] / 1000

    def _offer(self, i: int, draft: Draft) -> bool:
        s, pulls = self._s, conceded(self._instance, draft)
        repair = repair_of(self._instance, pulls, draft.rows, False) if pulls else None
        if repair:
            changes = tuple(changes_between(s.plant, s.old, draft.rows))
            size = change_size(s.old, draft.rows)
            self._found[i] = draft.rank[0], replace(repair, changes=changes, change_size=size)
        return repair is not None

    def _polish(self, i: int, draft: Draft, budget: Budget) -> None:
        plant = plant_of(self._found[i][1].instance)
        mender = Mender(replace(self._s, plant=plant), self._mender.price)
        mender.consider(draft.rows)
        mender.polish(budget)
        if mender.valid and (polished := draft_of(self._s.standing, mender.valid)):
            self._mender.consider(mender.valid)
            self._offer(i, polished)
