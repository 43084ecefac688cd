"""The network under construction: the columns that several rules share."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from cpsched.mip.lines import Hours, Kind, Line
from cpsched.mip.model import Model, Terms
from cpsched.problem.plant import Plant


@dataclass(frozen=True)
class Variant:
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
    def __init__(self, plant: Plant, variant: Variant, model: Model) -> None:
        self.plant, self.variant, self.model = plant, variant, model
        self.hours = range(plant.hours)
        self.waste = plant.waste if variant.waste else None
        self.tanks = [
            k
            for k in range(len(plant.tanks))
            if variant.waste or not plant.waste or k != plant.waste.tank
        ]
        self.tank_label = _labels([tank.name for tank in plant.tanks])
        self.grade_label = _labels([grade.name for grade in plant.grades])
        self.barge_label = _labels([barge.name for barge in plant.barges])
        self.order_label = _labels([order.id for order in plant.orders])

        self.tasks: dict[Line, dict[int, int]] = {}
        """[line][hour]: the decisions. Every other column follows from them."""
        self.making: dict[tuple[int, int], list[int]] = defaultdict(list)
        """[grade, hour]: the tasks that make it."""
        self.last: dict[tuple[int | None, int], int] = {}
        """[grade, hour]: it is the last product made, up to and including that hour."""
        self.change: dict[tuple[int | None, int], dict[int, int]] = {}
        """[old, new][hour]: the new product's first hour. None is `no product yet`."""
        self.blends: dict[tuple[int, int], int] = {}
        """[hour, rate]: waste is blended."""
        self.blend_flows: dict[tuple[int, int], Terms] = defaultdict(dict)
        """[tank, hour]: what blending adds."""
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
                if line.kind == "make":
                    self.making[self.plant.tanks[line.tank].grade, t].append(columns[t])

    def line_label(self, line: Line) -> str:
        if line.kind == "make":
            other = f"{line.other}kg"
        elif line.kind == "move":
            other = self.tank_label[line.other]
        else:
            other = (self.order_label if line.kind == "lift" else self.barge_label)[line.other]
        return f"{line.kind}_{self.tank_label[line.tank]}_{other}"

    def lines(self, *kinds: Kind) -> Iterator[tuple[Line, dict[int, int]]]:
        return ((line, columns) for line, columns in self.tasks.items() if line.kind in kinds)

    def by_hour(self, groups: Iterable[dict[int, int]]) -> list[Terms]:
        """For each hour, the sum of the groups' columns."""
        hourly: list[Terms] = [{} for _ in self.hours]
        for columns in groups:
            for t, column in columns.items():
                hourly[t][column] = 1
        return hourly
