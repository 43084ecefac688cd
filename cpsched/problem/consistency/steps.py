"""Times and durations lie on the step, and no window is empty."""

from collections.abc import Callable
from datetime import date
from functools import lru_cache

from cpsched.errors import InputError
from cpsched.problem.clock import MINUTES_PER_HOUR, STEP_MINUTES, Clock, parse_time
from cpsched.problem.consistency import raw
from cpsched.problem.consistency.raw import Fields, Found, Raw, number, value_of, walk
from cpsched.problem.units import kg

_TIMED = ("time", "end", "hours", "hour-of-day")


def clock_of(data: Raw) -> Clock | None:
    """The instance's clock, if its start and step can be read."""
    minutes = number(data, "step_minutes") if "step_minutes" in data else MINUTES_PER_HOUR
    try:
        start = parse_time(data.get("start"))
    except ValueError:
        return None
    usable = isinstance(start, date) and minutes in STEP_MINUTES
    return Clock(start, int(minutes or 0)) if usable and isinstance(start, date) else None


def steps(data: Raw, fields: Fields) -> Found:
    """Every fault of time."""
    if (clock := clock_of(data)) is None:
        return

    @lru_cache(maxsize=None, typed=True)
    def convert(value: object, end: bool) -> int | str | None:
        try:
            time = parse_time(value)
            return clock.end_step(time) if end else clock.step(time)
        except InputError as error:
            return str(error)
        except ValueError:
            return None

    def read(record: Raw, key: str, end: bool = False) -> int | str | None:
        """Its step, or why it is off the step."""
        try:
            return convert(value_of(record, key), end)
        except TypeError:  # A list or an object, which cannot be a cache's key.
            return None

    def step(record: Raw, key: str, end: bool = False) -> int | None:
        return found if isinstance(found := read(record, key, end), int) else None

    for pattern, spec in fields:
        if spec.kind == "rate" and clock.per_hour > 1 and spec.key != "blend_rate":
            yield from _flows(data, pattern, spec.key, clock)
        if spec.kind not in _TIMED or pattern.startswith("log"):
            continue
        window = spec.key == "to" and spec.kind == "end" and pattern != "shipped[]"
        for path, record in walk(data, pattern):
            if isinstance(found := read(record, spec.key, spec.kind == "end"), str):
                yield (*path, spec.key), found
            elif (
                window
                and found is not None
                and (first := step(record, "from")) is not None
                and found <= first
            ):
                yield (*path, "to"), "the window is empty or reversed; put `to` after `from`"
    yield from _voyages(data, step)
    for path, state in walk(data, "state"):
        if not 0 <= (step(state, "at") or 0) < clock.per_day:
            yield (*path, "at"), "is not on the first day; set `start` to its day"


def _flows(data: Raw, pattern: str, key: str, clock: Clock) -> Found:
    for path, record in walk(data, pattern):
        for value in raw.items(record, key) or [record.get(key)]:
            if (rate := number({key: value}, key)) and not clock.flow_kg(kg(rate)):
                yield (*path, key), f"{rate} moves less than a kilogram in a step; raise it"


def _voyages(data: Raw, step: Callable[[Raw, str, bool], int | None]) -> Found:
    for path, barge in walk(data, "barges[]"):
        loaded = step(raw.record(barge.get("load")), "to", True)
        arrives = step(raw.record(barge.get("discharge")), "from", False)
        if loaded is not None and arrives is not None and arrives < loaded:
            yield (*path, "discharge"), "starts before `load` ends; move it later"
