"""How each engine did over a set of instances."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean, median

from cpsched.budget.progress import gap_of
from cpsched.studies.comparison import EngineRun, by_instance

SIMPLIFIED = ("no-pumping", "no-waste", "simplified")
"""The variants whose proofs hold for their own rules only."""


@dataclass(frozen=True)
class EngineScore:
    """One engine on the instances of one horizon."""

    label: str
    days: int
    runs: int
    schedules: int
    proofs: int
    """Runs that ended optimal or infeasible, by the variant's own rules if `own_rules`."""
    own_rules: bool
    mean_gap: float
    """By the same rules. Having no answer counts as 100%, and a proof of infeasibility as 0."""
    mean_excess: float | None
    """How far its schedules lie above the cheapest that any engine found."""
    median_first_seconds: float | None
    mean_seconds: float


def scores(runs: Iterable[EngineRun]) -> list[EngineScore]:
    """Runs that were interrupted are left out; one that failed counts as having no answer."""
    counted = [run for run in runs if not run.interrupted]
    cheapest = {
        name: min((run.cost for run in group if run.cost is not None), default=None)
        for name, group in by_instance(counted).items()
    }
    groups = defaultdict(list)
    for run in sorted(counted, key=lambda run: run.days):
        groups[run.label, run.days].append(run)
    found = []
    for (label, days), group in groups.items():
        firsts = [r.first_schedule_seconds for r in group if r.first_schedule_seconds is not None]
        excess = [
            float((run.cost - best) / abs(best))
            for run in group
            if run.cost is not None and (best := cheapest[run.instance])
        ]
        score = EngineScore(
            label=label,
            days=days,
            runs=len(group),
            schedules=sum(bool(run.valid) for run in group),
            proofs=sum(own_status(run) in ("optimal", "infeasible") for run in group),
            own_rules=group[0].variant in SIMPLIFIED,
            mean_gap=fmean(map(_own_gap, group)),
            mean_excess=fmean(excess) if excess else None,
            median_first_seconds=median(firsts) if firsts else None,
            mean_seconds=fmean(run.seconds for run in group),
        )
        found.append(score)
    return found


def own_status(run: EngineRun) -> str:
    return (run.variant_status or "unknown") if run.variant in SIMPLIFIED else run.status


def _own_gap(run: EngineRun) -> float:
    if own_status(run) == "infeasible":
        return 0.0
    gap = gap_of(run.variant_cost, run.variant_bound) if run.variant in SIMPLIFIED else run.gap
    return 1.0 if gap is None else gap
