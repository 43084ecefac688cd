"""What a caller asks of `solve`, checked before any search starts."""

import math
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from cpsched.budget.budget import Budget
from cpsched.budget.goal import MOST_CYCLE_PLACES
from cpsched.budget.job import all_cores
from cpsched.budget.options import ENGINES, MIP_SOLVERS, VARIANTS_OF
from cpsched.budget.progress import Progress
from cpsched.errors import Fault, InputError
from cpsched.problem.faults import suggest
from cpsched.problem.plant import Plant
from cpsched.problem.schedule import Schedule


def variant_faults(engine: str, variant: str) -> list[Fault]:
    """What is wrong with the choice of an engine's variant, if anything."""
    owners = {name: owner for owner, names in VARIANTS_OF.items() for name in names}
    if variant not in owners:
        fix = suggest(variant, VARIANTS_OF.get(engine) or owners)
        return [Fault("variant", f"{variant!r} is unknown", fix)]
    if owners[variant] != engine:
        return [
            Fault(
                "variant",
                f"{engine} has no variant {variant}",
                f"choose the engine {owners[variant]}",
            )
        ]
    return []


@dataclass(frozen=True)
class Request:
    """The arguments of `solve`, which documents them."""

    engine: str = "auto"
    seed: int = 0
    workers: int | None = None
    gap: float = 0.0
    start_from: Schedule | None = None
    variant: str | None = None
    mip_solver: str = "highs"
    on_progress: Callable[[Progress], object] | None = None
    cycle: Sequence[str] = ()
    stop: threading.Event | None = None

    @property
    def cores(self) -> int:
        return self.workers or all_cores()

    def tick(self, progress: Callable[[], Progress]) -> None:
        """What the caller's thread does while a search runs."""
        if self.stop and self.stop.is_set():
            raise KeyboardInterrupt
        if self.on_progress:
            self.on_progress(progress())

    def budget(self, time_limit: float | None, work_limit: float | None) -> Budget:
        """Start the clock. Raises `InputError` with every argument that makes no sense."""
        faults = [
            Fault(place, f"{value!r} is unknown", suggest(value, known))
            for place, value, known in (
                ("engine", self.engine, ENGINES),
                ("mip_solver", self.mip_solver, MIP_SOLVERS),
            )
            if value not in known
        ]
        if self.variant:
            faults += variant_faults(self.engine, self.variant)
        if work_limit is not None and self.engine == "mip":
            faults.append(Fault("work_limit", "the MIP has no repeatable mode", "use a time limit"))
        for place, limit in (("time_limit", time_limit), ("work_limit", work_limit)):
            if limit is not None and not limit >= 0:
                faults.append(Fault(place, f"is {limit}", "give a number above zero"))
        if self.workers is not None and self.workers < 1:
            faults.append(Fault("workers", f"is {self.workers}", "give at least 1"))
        if not 0 <= self.gap <= 1:
            faults.append(Fault("gap", f"{self.gap} is not between 0 and 1", "write 2% as 0.02"))
        if faults:
            raise InputError(faults)
        usual = 60 if work_limit is None else math.inf
        return Budget(usual if time_limit is None else time_limit, work_limit)

    def wheel(self, plant: Plant) -> tuple[int, ...]:
        """The cycle's grades, by index."""
        cycle = self.cycle
        if isinstance(cycle, str):
            raise InputError([Fault("cycle", "is one text", 'give a list, such as ["A", "B"]')])
        made = {plant.grades[g].name: g for unit in plant.units for g in unit.products}
        faults = [
            Fault("cycle", f"no unit makes a product {name!r}", suggest(name, made))
            for name in dict.fromkeys(cycle)
            if name not in made
        ]
        if cycle and self.engine != "auto":
            faults.append(Fault("cycle", "needs the engine auto", "leave `engine` out"))
        if len(cycle) > MOST_CYCLE_PLACES:
            fix = f"give at most {MOST_CYCLE_PLACES}"
            faults.append(Fault("cycle", f"has {len(cycle)} places", fix))
        if faults:
            raise InputError(faults)
        return tuple(made[name] for name in cycle)
