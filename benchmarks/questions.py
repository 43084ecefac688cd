"""A planner's questions about the nine months, as command lines for `benchmarks.speed`.

The schedules in force are the reference ones, but for the breakdowns with a spare day.
"""

from collections.abc import Iterator
from pathlib import Path
from random import Random

from benchmarks.common import REFERENCE, SCENARIOS, bundled, instance_path
from cpsched import Instance, load_schedule, save_instance, save_schedule, solve
from cpsched.problem.activities import activities_of
from cpsched.problem.conversion import plant_of

Question = tuple[str, list[object]]
_ORDERS_A_MONTH, _BREAKDOWN_HOURS, _SPARE_DAY_WORK = 4, 12, 5


def promises() -> Iterator[Question]:
    """For trucks like the month's own."""
    for number in range(_ORDERS_A_MONTH):
        for place, month in enumerate(SCENARIOS):
            rng, instance = Random(f"{month} {number}"), bundled(month)
            grade = instance.grades[(number + place) % (len(instance.grades) - 1)].name
            like = rng.choice([order for order in instance.orders if order.grade == grade])
            words = ["promise", instance_path(month), _reference(month), "--time-limit", 12]
            words += ["--grade", grade, "--volume", like.volume]
            words += ["--from", like.from_, "--to", like.to, *["--onsite-only"] * like.onsite_only]
            yield f"{month}, {like.volume} t of {grade} by {like.to}", words


def breakdowns(folder: Path) -> Iterator[Question]:
    """Each month once. Those that are meant to have room get more, and a schedule with some."""
    roomy = [month for month in SCENARIOS if not month.startswith("high")]
    early = [month for month in roomy if _breakdown_hour(month, _reference(month), 0) < 24 * 7]
    cases = [(month, _reference(month), 0) for month in SCENARIOS]
    cases += [(month, _reference(month), 7) for month in early]
    spare = {month: _with_spare_day(month, folder) for month in roomy}
    cases += [(month, spare[month], days) for days in (7, 18) for month in roomy]
    for month, schedule, days in cases:
        now, broken = _breakdown_hour(month, schedule, days), folder / "broken.json"
        save_instance(_down(bundled(month), now, _BREAKDOWN_HOURS), broken)
        name = f"{month}{', spare day' * (schedule.parent == folder)}, hour {now}"
        yield name, ["replan", broken, schedule, "--now", now, "--time-limit", 30]


def _reference(month: str) -> Path:
    return REFERENCE / f"{month}-31d.json"


def _with_spare_day(month: str, folder: Path) -> Path:
    """Solved with the unit down for the month's last day."""
    instance, path = bundled(month), folder / f"{month}-spare.json"
    result = solve(_down(instance, 24 * instance.days - 24, 24), work_limit=_SPARE_DAY_WORK)
    save_schedule(result.schedule, path)
    return path


def _down(instance: Instance, start: int, hours: int) -> Instance:
    window = {"from": start, "to": start + hours}
    return instance.replace(unit=instance.unit.replace(downtime=[window]))


def _breakdown_hour(month: str, schedule: Path, after_days: int) -> int:
    """The first after some days from which the whole breakdown would have been production."""
    plant = plant_of(bundled(month))
    runs = activities_of(plant, load_schedule(schedule)).production
    busy = {
        t for x in runs if x.tank != plant.waste.tank for t in range(x.start, x.start + x.steps)
    }
    later = (t for t in busy if t >= 24 * after_days)
    return min(t for t in later if busy.issuperset(range(t - 1, t + _BREAKDOWN_HOURS)))
