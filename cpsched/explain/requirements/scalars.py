"""Every limit that is one number, from its field's `About(rule=..., loosen=...)`."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from cpsched.explain.proofs.supply import sources_of
from cpsched.explain.requirements.edits import Edits, Unless, names_on
from cpsched.explain.requirements.loosening import TONNE_KG, Loosening, SoftConstraint, Step
from cpsched.problem.about import FieldSpec, fields_below, records_at
from cpsched.problem.clock import HOURS_PER_DAY
from cpsched.problem.faults import Path
from cpsched.problem.instance import Forecast, Grade, Instance, Tank
from cpsched.problem.limits import MAX_HOURS, MAX_TONNES
from cpsched.problem.plant import Plant
from cpsched.problem.units import kg, show_tonnes, tonnes

# `explain` asks what this much more of a quantity, or less of a duration, is worth.
_TRIAL_SHARE, _TRIAL_SHARE_OF_HOURS = 0.1, 0.25

# By rule and field: its kind of loosening, and what a planner calls one and several of them.
# A field that is not here goes by its key. `who` is the nearest name, and `r` the record.
_WORDS = {
    ("handshake", "min_production"): ("minimum", "the handshake's minimum for {who}", "minimums"),
    ("handshake", "max_production"): ("maximum", "the handshake's maximum for {who}", "maximums"),
    ("final-stock", "min_final"): ("minimum", "the least final stock of {who}", "final stocks"),
    ("ullage", "capacity"): ("capacity", "the capacity of {who}", "tank capacities"),
    ("store", "capacity"): ("capacity", "the capacity of {who}", "store capacities"),
    ("barge-capacity", "capacity"): ("cargo", "the capacity of {who}", "barge capacities"),
    ("resource", "capacity"): ("resource", "the capacity of {who}{period}", "capacities of {who}"),
    ("heel", "heel"): ("heel", "the heel of {who}", "heels"),
    ("tank-change", "max_residue"): ("heel", "the most that {who} may write off", "residues"),
    ("test-hold", "test_hours"): ("test", "the test of {who}", "tests"),
    ("test-hold", "held_until"): ("release", "the release of {who}", "releases"),
    ("changeover", "idle_hours"): (
        *("idle", "the idle time from {r.from_} to {r.to}{on}"),
        "changeover times of {who}",
    ),
    ("min-campaign", "min_campaign_hours"): (
        *("campaign", "the minimum campaign of {who}"),
        "minimum campaigns",
    ),
    ("min-run", "min_run_hours"): ("campaign", "the minimum run of {grade}{on}", "minimum runs"),
    ("cleaning", "after_hours"): ("cleaning", "the work between cleanings of {who}", "cleanings"),
    ("calendar", "from_"): ("hours", "the start of loading", ""),
    ("calendar", "to"): ("hours", "the end of loading", ""),
    ("gantry-bays", "bays"): ("gantry", "the number of bays at the gantry", ""),
    ("gantry-slots", "slots_per_day"): ("gantry", "the number of gantry slots a day", ""),
    ("terminal-bays", "bays"): ("gantry", "the number of bays at the terminal", ""),
    ("terminal-slots", "slots_per_day"): ("gantry", "the number of terminal slots a day", ""),
    ("jetty-berths", "berths"): ("jetty", "the number of berths at the jetty", ""),
    ("jetty-slots", "slots"): ("jetty", "the number of jetty slots", ""),
    ("supply", "lead_hours"): ("supply", "the lead time of {who}", "lead times"),
    ("supply", "most"): ("supply", "the most deliveries of {who}", "limits on deliveries"),
}


class _Scale(NamedTuple):
    """A field's values as whole numbers, which a loosening moves through the multiples of `step`.

    Attributes:
        enough: A value above which a limit no longer matters.
        verbs: For a change up, and for one down.
        trial_share: Of its value, the change whose worth `explain` seeks. At least one step.
    """

    read: Callable[[Any], int]
    write: Callable[[int], object]
    show: Callable[[int], str]
    enough: int
    step: int = 1
    verbs: tuple[str, str] = ("raise", "lower")
    trial_share: float = 0.0


def limits(instance: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """Each may move in the direction that its field declares."""
    scales = _Scales(instance, plant)
    for pattern, spec in fields_below(Instance):
        for path, record in records_at(instance, pattern) if spec.about.loosen else ():
            value, also = getattr(record, spec.name), {}
            # A swing tank's residue is its heel by default, and must not fall with it.
            if spec.name == "max_residue" and value is None:
                value = instance.tanks[int(path[1])].heel
            elif spec.name == "heel" and record.swing and record.swing.max_residue is None:
                also = {(*path, "swing", "max_residue"): Unless(value)}
            # A forecast's mean and deviation fall together: see `demand.service_levels`.
            if value is not None and not isinstance(record, Forecast):
                scale = scales.of(spec, record)
                yield _limit(instance, path, record, spec, scale.read(value), scale, also)


def _limit(
    instance: Instance,
    path: Path,
    record: Any,
    spec: FieldSpec,
    old: int,
    scale: _Scale,
    also: Edits,
) -> SoftConstraint:
    rule, names = spec.about.rule, names_on(instance, path)
    name, named = names[-1] if names else None, hasattr(record, "name")
    plain = "other", spec.key + " of {who}" * bool(name), f"values of {spec.key}"
    kind, what, group = (
        words.format(
            r=record,
            who=name or "the unit",
            grade=getattr(record, "grade", name),
            on=f" on {name}" if name and not named else "",
            period="" if named or not path else f" in its period {_number(path)}",
        )
        for words in _WORDS.get((rule, spec.name), plain)
    )
    sign = 1 if spec.about.loosen == "up" else -1
    limit, first = scale.enough if sign > 0 else 0, sign * old // scale.step

    def by(steps: int) -> Step:
        new = sign * (first + steps) * scale.step
        words = f"{scale.verbs[sign < 0]} {what} from {scale.show(old)} to {scale.show(new)}"
        return {(*path, spec.name): scale.write(new), **also}, words

    most = max(0, sign * limit // scale.step - first)
    trial = max(1, round(scale.trial_share * old / scale.step))
    subject = record.to if rule == "changeover" else name
    way = Loosening(kind, most, by, trial=min(most, trial))
    return SoftConstraint(rule, subject, f"{what} is {scale.show(old)}", (way,), group)


def _number(path: Path) -> int:
    return path[-1] + 1 if isinstance(path[-1], int) else 0


class _Scales:
    def __init__(self, instance: Instance, plant: Plant) -> None:
        self._plant, self._sources = plant, sources_of(plant)
        self._grades = {grade.name: g for g, grade in enumerate(plant.grades)}
        self._ceilings_kg = self._ceilings()
        self._made_kg = (
            {x.grade: kg(x.made) for x in instance.state.grades} if instance.state else {}
        )
        self._amounts = [
            kg(use.amount)
            for pattern in {p for p, _ in fields_below(Instance) if p.endswith("uses[]")}
            for _, use in records_at(instance, pattern)
        ]

    def of(self, spec: FieldSpec, record: Any) -> _Scale:
        plant, clock = self._plant, self._plant.clock
        match spec.kind:
            case "tonnes":
                enough, step = self._tonnes(record)
                return _Scale(kg, tonnes, show_tonnes, enough, step, trial_share=_TRIAL_SHARE)
            case "hours":
                enough = plant.steps + clock.steps(getattr(record, "hours_since", 0))
                enough, verbs = min(enough, clock.steps(MAX_HOURS)), ("lengthen", "shorten")
                share = _TRIAL_SHARE_OF_HOURS
                return _Scale(clock.steps, clock.hours, clock.show_hours, enough, 1, verbs, share)
            case "time":
                verbs = "put back", "bring forward"
                return _Scale(clock.step, clock.moment, clock.show, plant.steps, 1, verbs, 1.0)
            case "hour-of-day":
                return _Scale(int, int, "{:02d}:00".format, HOURS_PER_DAY, 1, ("move", "move"))
            case "count" | "days":
                most = max(plant.steps, len(plant.orders) + len(plant.barges))
                return _Scale(int, int, "{:,}".format, most)
        # An amount of a resource only matters in the steps that its uses add up to.
        step = (math.gcd(*self._amounts) if spec.kind == "amount" else 0) or TONNE_KG
        enough = sum(self._amounts) if spec.kind == "amount" else MAX_TONNES * TONNE_KG
        enough = min(enough, MAX_TONNES * TONNE_KG)
        return _Scale(
            kg, tonnes, lambda n: f"{tonnes(n):,f}", enough, step, trial_share=_TRIAL_SHARE
        )

    def _tonnes(self, record: Any) -> tuple[int, int]:
        """More than the record can ever hold or make, and its step."""
        enough, step = sum(self._ceilings_kg), TONNE_KG
        if isinstance(record, Tank) and not record.swing:
            enough = self._ceilings_kg[self._grades[record.grade]]
        elif isinstance(record, Grade):
            g, units = self._grades[record.name], self._plant.units
            enough = self._ceilings_kg[g] + self._made_kg.get(record.name, 0)
            # A continuous unit makes whole steps, so nothing lies between their multiples.
            sizes = (x.made_kg if units[x.unit].modes else TONNE_KG for x in self._sources[g])
            step = math.gcd(*sizes, self._made_kg.get(record.name, 0)) or TONNE_KG
        return min(enough + step, MAX_TONNES * TONNE_KG), step

    def _ceilings(self) -> list[int]:
        """By grade, all that can be there, be made or arrive. A supply may come once a day."""
        plant = self._plant
        most = [0] * len(plant.grades)
        for g, own in self._sources.items():
            for u in {source.unit for source in own}:
                most[g] += max(plant.steps * x.filled_kg // x.steps for x in own if x.unit == u)
        for tank in plant.tanks:
            most[tank.grade] += tank.initial_kg
        for receipt in plant.receipts:
            most[plant.tanks[receipt.tank].grade] += receipt.volume_kg
        for supply in plant.supplies:
            most[supply.grade] += plant.days * supply.volume_kg
        for barge in plant.barges:
            for g, cargo_kg in barge.aboard.items():
                most[g] += cargo_kg
        return most
