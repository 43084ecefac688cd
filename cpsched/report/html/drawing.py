"""A schedule as the data that `timeline.js` draws, in the report and on the desk."""

from dataclasses import dataclass
from typing import Any, Self

from cpsched.checker import Replay, Verdict, judge, replay
from cpsched.operations import as_asked
from cpsched.problem.activities import activities_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant
from cpsched.problem.schedule import Schedule
from cpsched.report.html.bars import bars
from cpsched.report.html.breaches import breaches
from cpsched.report.html.colours import grade_colour
from cpsched.report.html.lanes import lanes


@dataclass(frozen=True)
class Judged:
    """A schedule, valid or not, with what the checker makes of it.

    The verdict allows for concessions. The replay's orders and totals are as they were typed.
    """

    instance: Instance
    schedule: Schedule
    replay: Replay
    verdict: Verdict

    @classmethod
    def of(cls, instance: Instance, schedule: Schedule, plant: Plant | None = None) -> Self:
        """Raises `InputError` for a name that the instance lacks. Its `plant` saves some time."""
        plant = plant or plant_of(instance)
        played = replay(plant, activities_of(plant, schedule))
        return cls(instance, schedule, as_asked(instance, played), judge(played))


def drawing(judged: Judged) -> dict[str, Any]:
    """Plain JSON values. Times are steps from `start`, and a grade is an index into `grades`."""
    r, plant = judged.replay, judged.replay.plant
    drawn = lanes(r)
    return {
        "start": plant.clock.start.isoformat(),
        "steps": plant.steps,
        "per_hour": plant.clock.per_hour,
        "now": plant.now,
        "grades": [
            {"name": grade.name, "colour": grade_colour(plant, g)}
            for g, grade in enumerate(plant.grades)
        ],
        "lanes": drawn,
        "bars": bars(judged.instance, r),
        "breaches": breaches(r, judged.verdict.violations, [lane["id"] for lane in drawn]),
    }
