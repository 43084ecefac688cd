"""Hypothesis strategies. Every choice goes through Hypothesis, so a failing case shrinks."""

from collections.abc import Callable
from random import Random
from typing import Literal

from hypothesis import assume, strategies as st

from cpsched.problem.activities import activities_of, schedule_of
from cpsched.problem.plant import plant_of
from cpsched.testing.damage import NOTCHES, SLIPS, Edits, nudge
from cpsched.testing.draft import Case, Draft, Size
from cpsched.testing.fitting import fit
from cpsched.testing.plants import draw_plant, draw_schedule
from cpsched.testing.rewriting import loosen, rename

SizeName = Literal["tiny", "small", "long"]
_SIZES = {
    "tiny": Size(grades=2, runs=2, run_hours=2, pickups=2, barges=1, transfers=1, shut=True),
    "small": Size(),
    "long": Size(
        (3, 4, 6), runs=9, run_hours=14, pickups=12, test_hours=(0, 5, 12, 23, 24, 30, 50)
    ),
}
_RANDOMS = st.randoms(use_true_random=False)


def planted(*, size: SizeName = "small") -> st.SearchStrategy[Case]:
    """A valid schedule, and an odd plant that fits tightly around it.

    `tiny` plants are small enough for brute force, `small` ones last a day or two, and `long` ones
    last up to six days and have tests of up to 50 hours.
    """
    return _RANDOMS.map(lambda random: _finished(_fitted(_drawn(random, size))))


def damaged(*, rule: str | None = None, size: SizeName = "small") -> st.SearchStrategy[Case]:
    """A planted case with one small fault. Some faults turn out to be harmless.

    With `rule`, the fault aims at that rule, and is often a breach of nothing else.
    """
    if rule is not None and rule not in SLIPS | NOTCHES:
        raise ValueError(f"there is no damage for the rule {rule!r}; add it to SLIPS or NOTCHES")
    return _RANDOMS.map(lambda random: _finished(_damaged(_drawn(random, size), rule)))


def renamed(case: Case) -> st.SearchStrategy[Case]:
    """The same case, with its names swapped around and its lists in another order."""
    return _RANDOMS.map(lambda random: rename(case, random))


def loosened(case: Case) -> st.SearchStrategy[Case]:
    """The same schedule, on an instance with one requirement relaxed."""
    return _RANDOMS.map(lambda random: loosen(case, random))


def _drawn(random: Random, size: SizeName) -> Draft:
    draft = Draft(random, _SIZES[size])
    draw_plant(draft)
    draw_schedule(draft)
    return draft


def _fitted(draft: Draft) -> Draft:
    fit(draft)
    return draft


def _damaged(draft: Draft, rule: str | None) -> Draft:
    aim = rule or draft.random.choice([*NOTCHES, *SLIPS, *["nudge"] * 8])
    done = aim in SLIPS and _edit(draft, SLIPS[aim])
    fit(draft)
    done = done or (aim in NOTCHES and _edit(draft, NOTCHES[aim]))
    if not done:
        assume(rule is None)
        _edit(draft, nudge)
    return draft


def _edit(draft: Draft, edits: Callable[[Draft], Edits]) -> bool:
    if edit := draft.some(list(edits(draft))):
        edit()
    return edit is not None


def _finished(draft: Draft) -> Case:
    """Half of the schedules have hours that follow each other joined into one row."""
    case = draft.case()
    if not draft.chance(50):
        return case
    plant = plant_of(case.instance)
    return Case(case.instance, schedule_of(plant, activities_of(plant, case.schedule).joined()))
