"""A requirement, and the ways to loosen it.

Every loosening keeps every valid schedule valid. That is why an order is never deleted, and why
rates, opening stocks, receipts, waste hours and barge windows are never touched.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from cpsched.checker.finding import between
from cpsched.explain.requirements.edits import GONE, Edits, edited
from cpsched.problem.faults import Path
from cpsched.problem.instance import Instance, Window
from cpsched.problem.plant import Plant
from cpsched.problem.units import plural, show_tonnes, tonnes

TONNE_KG = 1000
Step = tuple[Edits, str]


@dataclass(frozen=True, eq=False)
class Loosening:
    """One way to loosen a requirement.

    Attributes:
        kind: Loosenings of one kind are tried together. `repairs.KINDS` ranks the kinds.
        most: The number of steps after which more would change nothing.
        by: The edits for 1 to `most` steps, and the same in words.
        order: The index of the instance's order that it concerns, if any.
    """

    kind: str
    most: int
    by: Callable[[int], Step]
    order: int | None = None


Amounts = dict[Loosening, int]
"""The steps that are taken of each loosening."""


@dataclass(frozen=True, eq=False)
class SoftConstraint:
    """A requirement that can be loosened a little, or lifted altogether."""

    rule: str
    subject: str | None
    message: str
    loosenings: tuple[Loosening, ...] = field(repr=False)

    @cached_property
    def lifted(self) -> Edits:
        """Every loosening, all the way. Deferring is left out, as it lifts other orders too."""
        steps = (x.by(x.most)[0] for x in self.loosenings if x.most > 0 and x.kind != "defer")
        return {path: value for edits in steps for path, value in edits.items()}


def only(
    instance: Instance, every: Collection[SoftConstraint], kept: Collection[SoftConstraint]
) -> Instance:
    """The instance with every constraint lifted, but for `kept`."""
    keep = set(kept)
    return edited(instance, (x.lifted for x in every if x not in keep))


def loosened(instance: Instance, amounts: Amounts) -> Instance:
    """The instance with so many steps of each loosening."""
    return edited(instance, (x.by(steps)[0] for x, steps in amounts.items() if steps))


def switch(kind: str, edits: Edits, words: str, order: int | None = None) -> Loosening:
    """A loosening of one step."""
    return Loosening(kind, 1, lambda _: (edits, words), order)


def whole(kind: str, path: Path, old: int, limit: int, words: Callable[[int], str]) -> Loosening:
    """Moves a whole number towards `limit`. `words` is given the new value."""

    def by(steps: int) -> Step:
        new = old + steps if limit > old else old - steps
        return {path: new}, words(new)

    return Loosening(kind, abs(limit - old), by)


def quantity(
    kind: str, path: Path, old_kg: int, limit_kg: int, what: str, step_kg: int = TONNE_KG
) -> Loosening:
    """Moves a quantity towards `limit_kg`, through the multiples of a step."""
    sign = 1 if limit_kg > old_kg else -1
    first = sign * old_kg // step_kg

    def by(steps: int) -> Step:
        new = sign * (first + steps) * step_kg
        words = f"{'raise' if sign > 0 else 'lower'} {what} {from_to(old_kg, new)}"
        return {path: tonnes(new)}, words

    return Loosening(
        kind, steps_of(sign * limit_kg, step_kg) - first if limit_kg != old_kg else 0, by
    )


def stoppages(
    plant: Plant, rule: str, subject: str | None, path: Path, windows: Collection[Window]
) -> Iterator[SoftConstraint]:
    """A unit's downtime, or a tank's outages. Each may end sooner, or start later."""
    clock, who = plant.clock, subject or "the unit"
    name = f"the outage of {who}" if rule == "outage" else f"{who}'s downtime"

    def shorter(i: int, window: range, at_end: bool) -> Loosening:
        inside = plant.clip(window)

        def by(n: int) -> Step:
            if n >= len(inside):
                return {(*path, i): GONE}, f"cancel {name} from {between(plant, window)}"
            hour = inside.stop - n if at_end else inside.start + n
            words = (
                f"shorten {name} by {plural(n, 'hour')}, "
                f"so that it {'ends' if at_end else 'starts'} on {clock.show(hour)}"
            )
            return {(*path, i, "to" if at_end else "from_"): clock.moment(hour)}, words

        return Loosening(rule if at_end else "later-stop", len(inside), by)

    for i, given in enumerate(windows):
        window = range(clock.step(given.from_), clock.end_step(given.to))
        state = f"{who} is {'out' if rule == 'outage' else 'down'}"
        message = f"{state} from {between(plant, window)}, {plural(len(window), 'hour')}"
        ways = shorter(i, window, True), shorter(i, window, False)
        yield SoftConstraint(rule, subject, message, ways)


def steps_of(amount: int, step: int = TONNE_KG) -> int:
    """The fewest steps that cover an amount."""
    return -(-amount // step)


def from_to(old_kg: int, new_kg: int) -> str:
    """`from 90 t to 70 t`."""
    return f"from {show_tonnes(old_kg)} to {show_tonnes(new_kg)}"
