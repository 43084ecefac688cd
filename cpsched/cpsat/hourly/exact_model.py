"""The model that admits every valid schedule, tied to the incumbent that hears its answers."""

from collections.abc import Callable
from typing import Any

from cpsched.budget.budget import Budget
from cpsched.budget.job import Job
from cpsched.cpsat import solver
from cpsched.cpsat.hourly import answers
from cpsched.cpsat.hourly.build import build
from cpsched.cpsat.hourly.scope import exact_scope
from cpsched.cpsat.hourly.tanks import daily_counts
from cpsched.cpsat.hourly.unit import needed_changes
from cpsched.problem.activities import Activities

_STAGE = "exact model"


class ExactModel:
    """It minimises the rules' cost.

    Attributes:
        m: Its variables.
        objective: Converts between ticks and the solver's objective.
    """

    def __init__(self, job: Job, budget: Budget) -> None:
        self._job, self._incumbent = job, job.incumbent
        self.m = build(exact_scope(job.plant), budget)
        daily_counts(self.m)
        needed_changes(self.m)
        self.objective = solver.minimize(self.m.cp, self.m.costs)
        self._cutoff: int | None = None
        job.incumbent.details["variables"] = len(self.m.cp.proto.variables)
        job.incumbent.details["constraints"] = len(self.m.cp.proto.constraints)

    def cut_off(self, ticks: int) -> None:
        """From now on, admit only schedules that cost at most this."""
        self._cutoff = self.objective.at_most(self.m.cp, ticks)

    def solve(
        self,
        budget: Budget,
        attempt: int = 0,
        until: Callable[[], bool] = lambda: False,
        **options: Any,
    ) -> answers.SolverAnswer:
        """Posts the schedules that it finds, but no proof. `options` are those of `answers.run`."""
        incumbent = self._incumbent

        def offer(rows: Activities) -> bool:
            if not incumbent.offer(rows, _STAGE) and incumbent.goal.free:
                incumbent.warnings.append("the checker rejected a schedule from the CP-SAT model")
            return incumbent.settled()

        answer = answers.prove(
            self.m,
            budget,
            seed=(self._job.seed + attempt) % 2**31,
            workers=self._job.workers,
            on_rows=offer,
            until=lambda: incumbent.settled() or until(),
            **options,
        )
        incumbent.details["work"] = incumbent.details.get("work", 0.0) + answer.work
        return answer

    def post_proof(self, answer: answers.SolverAnswer) -> None:
        """For an answer to the whole model, with nothing fixed."""
        if answer.infeasible and self._cutoff is not None:
            self.post_bound(self._cutoff + 1)
        elif answer.infeasible:
            self._incumbent.prove_infeasible(
                "the exact model, which admits every valid schedule, has none"
            )
        elif answer.bound is not None:
            self.post_bound(answer.bound)

    def post_bound(self, bound: float) -> None:
        """One on the solver's objective, which says nothing of what is cut off."""
        if self._cutoff is not None:
            bound = min(bound, self._cutoff + 1)
        self._incumbent.raise_bound(self.objective.ticks(bound), _STAGE)
