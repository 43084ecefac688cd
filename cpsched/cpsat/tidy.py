"""Leaves few transfers and long, unbroken runs, at no extra cost.

Transfers and tank switches are free, so the exact model scatters them.
"""

from cpsched.budget.budget import Budget
from cpsched.budget.job import Job
from cpsched.cpsat import solver
from cpsched.cpsat.hourly import answers
from cpsched.cpsat.hourly.build import build
from cpsched.cpsat.hourly.rows import hint
from cpsched.cpsat.hourly.scope import Scope
from cpsched.cpsat.hourly.steering import clutter_terms
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant

_WINDOW_HOURS, _WINDOW_SECONDS = 48, 0.5


def tidying_time(budget: Budget) -> float:
    """The seconds to keep back from a search."""
    return min(4.0, 0.05 * budget.left())


def clutter(plant: Plant, rows: Activities) -> int:
    """The transfers, and the runs beyond one for each unit and grade."""
    made = {(run.unit, plant.tanks[run.tank].grade) for run in rows.production}
    return len(rows.transfers) + len(rows.production) - len(made)


def tidy_up(job: Job) -> None:
    """Tidy the incumbent's best schedule. It knows no goal, so it is not for one with pins."""
    plant, incumbent = job.plant, job.incumbent
    # A search that was over in a moment should not spend long on looks.
    budget = job.budget.part(min(4.0, 0.5 + 0.1 * job.budget.now(), 0.9 * job.budget.left()))
    for start in range(0, max(1, plant.steps - _WINDOW_HOURS // 2), _WINDOW_HOURS // 2):
        rows, hours = incumbent.best, plant.clip(range(start, start + _WINDOW_HOURS))
        if rows is None or budget.over() or plant.extensions:
            return
        if hours and clutter(plant, rows.between(hours.start, hours.stop)):
            found = _window(plant, rows, hours, budget.part(_WINDOW_SECONDS))
            if found and clutter(plant, found) < clutter(plant, rows):
                incumbent.offer(found, "tidying")


def _window(plant: Plant, rows: Activities, hours: range, budget: Budget) -> Activities | None:
    inside = rows.between(hours.start, hours.stop)
    tanks = [run.tank for run in inside.production] + [move.source for move in inside.transfers]
    scope = Scope(
        plant,
        hours,
        grades={plant.tanks[k].grade for k in tanks},
        units=sorted({run.unit for run in inside.production}),
        transfers=bool(inside.transfers),
        rows=rows,
    )
    m = build(scope, budget)
    hint(m, rows)
    solver.minimize(m.cp, m.costs)
    present = answers.run(m, budget, fix_variables_to_their_hinted_value=True)
    if not present.optimal or present.bound is None:
        return None
    limit = m.cp.proto.constraints.add().linear
    limit.vars.extend(list(m.cp.proto.objective.vars))
    limit.coeffs.extend(list(m.cp.proto.objective.coeffs))
    limit.domain.extend([-solver.LARGEST_OBJECTIVE, round(present.bound)])
    solver.minimize(m.cp, list(clutter_terms(m, 1)))
    return answers.run(m, budget).rows
