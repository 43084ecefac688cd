"""The network under construction: the columns that several rules share."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from cpsched.mip.lines import Hours, Kind, Line, length, recipe_of
from cpsched.mip.model import Model, Terms
from cpsched.problem.plant import Plant


@dataclass(frozen=True)
class Variant:
    """Which parts of the full network a model has."""

    balances: bool = True
    """Each renewable resource has a balance variable, and not a plain inequality."""
    pumping: bool = True
    waste: bool = True
    min_run_hours: int | None = None
    """Without waste: the shortest run after a change to `blend_into`, if not the default."""

    @property
    def exact(self) -> bool:
        """Whether its schedules are those of the plant, so that its proofs are too."""
        return self.pumping and self.waste


VARIANTS = {
    "full": Variant(),
    "reduced-auxiliary": Variant(balances=False),
    "no-pumping": Variant(pumping=False),
    "no-waste": Variant(waste=False),
    "simplified": Variant(balances=False, pumping=False, waste=False),
}


def _labels(names: Sequence[str]) -> list[str]:
    """Distinct names that are legal in MPS and LP files."""
    labels = [re.sub(r"[^A-Za-z0-9]", ".", name)[:40] for name in names]
    if len(set(labels)) == len(labels):
        return labels
    return [f"{label}.{i}" for i, label in enumerate(labels)]


class Network:
    """A model, with its columns by what they mean."""

    def __init__(self, plant: Plant, variant: Variant, model: Model) -> None:
        self.plant, self.variant, self.model = plant, variant, model
        self.hours = range(plant.steps)
        self.waste = plant.waste if variant.waste else None
        self.tanks = [
            k
            for k in range(len(plant.tanks))
            if variant.waste or not plant.waste or k != plant.waste.tank
        ]
        self.tank_label = _labels([tank.name for tank in plant.tanks])
        named = [unit.name for unit in plant.units]
        self.unit_label = [f"_{label}" if label else "" for label in _labels(named)]
        self.recipe_label = [_labels([x.name for x in unit.recipes]) for unit in plant.units]
        self.grade_label = _labels([grade.name for grade in plant.grades])
        self.barge_label = _labels([barge.name for barge in plant.barges])
        self.order_label = _labels([order.id for order in plant.orders])

        self.tasks: dict[Line, dict[int, int]] = {}
        """[line][hour]: the decisions. Every other column follows from them and the sizes."""
        self.size: dict[tuple[Line, int], int] = {}
        """[batch line, hour]"""
        self.given: dict[int, list[int]] = defaultdict(list)
        """[grade]: what batches give of it."""
        self.busy: dict[tuple[int, int], list[int]] = defaultdict(list)
        """[unit, hour]: the runs and batches that hold the unit then."""
        self.making: dict[tuple[int, int, int], list[int]] = defaultdict(list)
        """[unit, grade, hour]: those of them whose product it is."""
        self.last: dict[tuple[int, int | None, int], int] = {}
        """[unit, grade, hour]: it is the last product made, up to and including that hour."""
        self.change: dict[tuple[int, int | None, int], dict[int, int]] = {}
        """[unit, old, new][hour]: the new product's first hour. None is `no product yet`."""
        self.begins: dict[tuple[int, int, int], list[int]] = defaultdict(list)
        """[unit, grade, hour]: the changes that start a campaign of it."""
        self.blends: dict[tuple[int, int], int] = {}
        """[hour, rate]: waste is blended."""
        self.flows: dict[tuple[int, int], Terms] = defaultdict(dict)
        """[tank, moment]: what is added since the moment before, apart from receipts."""
        self.level: dict[int, list[int]] = {}
        """[tank][0 to T]. Hours with no flow between them share a column."""
        self.cargo: dict[tuple[int, int], dict[int, int]] = {}
        """[barge, grade][hour]: what is aboard after each hour in which that can change."""
        self.used: dict[int, int] = {}
        """[barge]"""

    def open(self, line: Line, hours: Hours) -> None:
        """Give the line a binary for each of these hours that lacks one."""
        name, columns = self.line_label(line), self.tasks.setdefault(line, {})
        for t in hours:
            if t not in columns:
                columns[t] = self.model.binary(f"{name}_h{t}")
                if line.kind in ("make", "batch"):
                    self._hold_unit(line, t, columns[t])

    def _hold_unit(self, line: Line, start: int, column: int) -> None:
        grade = recipe_of(self.plant, line).grade if line.batched else line.product
        for t in self.plant.clip(range(start, start + length(self.plant, line))):
            self.busy[line.unit, t].append(column)
            self.making[line.unit, grade, t].append(column)

    def line_label(self, line: Line) -> str:
        """The name of the line's columns, without the hour."""
        if line.batched:
            other = self.recipe_label[line.unit][line.other]
        elif line.kind == "make":
            other = f"{line.other}kg"
        elif line.kind == "feed":
            other = f"{self.grade_label[line.product]}_{line.other}kg"
        elif line.kind == "move":
            other = self.tank_label[line.other]
        else:
            other = (self.order_label if line.kind == "lift" else self.barge_label)[line.other]
        unit = self.unit_label[line.unit] if line.unit >= 0 else ""
        tank = f"_{self.tank_label[line.tank]}" if line.tank >= 0 else ""
        return f"{line.kind}{unit}{tank}_{other}"

    def lines(self, *kinds: Kind) -> Iterator[tuple[Line, dict[int, int]]]:
        """The lines of these kinds, with their columns by hour."""
        return ((line, columns) for line, columns in self.tasks.items() if line.kind in kinds)

    def by_hour(self, groups: Iterable[dict[int, int]]) -> list[Terms]:
        """For each hour, the sum of the groups' columns."""
        hourly: list[Terms] = [{} for _ in self.hours]
        for columns in groups:
            for t, column in columns.items():
                hourly[t][column] = 1
        return hourly
