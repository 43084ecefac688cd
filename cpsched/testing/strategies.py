"""Hypothesis strategies. Every choice goes through Hypothesis, so a failing case shrinks."""

from collections.abc import Callable
from random import Random
from typing import Literal

from hypothesis import assume, reject, strategies as st

from cpsched.problem.activities import activities_of, schedule_of
from cpsched.problem.conversion import plant_of
from cpsched.testing.damage import NOTCHES, SLIPS, Edits, nudge
from cpsched.testing.declared import declared_limits, tightened
from cpsched.testing.draft import Case, CaseDraft, Layout, Size
from cpsched.testing.finishing import case_of
from cpsched.testing.fitting import fit
from cpsched.testing.plants import draw_plant
from cpsched.testing.rewriting import loosen, rename
from cpsched.testing.schedules import draw_schedule
from cpsched.testing.works import draw_state

SizeName = Literal["tiny", "small", "long"]
_LONG_TESTS = (0, 5, 12, 23, 24, 30, 50)
_SIZES = {
    "tiny": Size(
        grades=2, units=2, runs=2, run_hours=2, pickups=2, barges=1, transfers=1, shut=True
    ),
    "small": Size(),
    "long": Size((3, 4, 6), units=2, runs=9, run_hours=14, pickups=12, test_hours=_LONG_TESTS),
}
Kind = Literal["basic", "operating", "site", "state", "works"]
_KINDS: tuple[Kind, ...] = ("basic", "operating", "site", "state", "works")
_USUAL = _KINDS[:3]
_WORKS = (
    "shift",
    "min-run",
    "resource",
    "store",
    "tank-change",
    "supply",
    "terminal-bays",
    "terminal-slots",
)
_KINDS_WITH = {
    **dict.fromkeys(("min-campaign", "cleaning", "heel"), _KINDS[1:]),
    "batch-size": _KINDS[2:],
    "in-hand": _KINDS[3:],
    **dict.fromkeys(_WORKS, _KINDS[4:]),
}
_RANDOMS = st.randoms(use_true_random=False)


def planted(*, size: SizeName = "small", kind: Kind | None = None) -> st.SearchStrategy[Case]:
    """A valid schedule, and an odd plant that fits tightly around it.

    Args:
        size: `tiny` plants are small enough for brute force, `small` ones last a day or two, and
            `long` ones last up to six days and have tests of up to 50 hours.
        kind: `basic` is one unit, `operating` adds the operating rules, and `site` has those and
            several units, with feeds and batches. By default, any of these three. `state` starts
            with work under way. `works` has calendars, resources, swing tanks, vessels, supplies
            and finer steps, and often a state.
    """
    return _RANDOMS.map(lambda random: _finished(_fitted(_drawn(random, size, kind))))


def damaged(
    *, rule: str | None = None, size: SizeName = "small", kind: Kind | None = None
) -> st.SearchStrategy[Case]:
    """A planted case with one small fault. Some faults turn out to be harmless.

    Args:
        rule: The fault aims at this rule, and is often a breach of nothing else.
        size: As for `planted`.
        kind: As for `planted`.
    """
    if rule in {spec.about.rule for _, spec in declared_limits()}:
        return _RANDOMS.map(
            lambda random: _finished(_fitted(_drawn(random, size, kind or "works")), rule)
        )
    if rule is not None and rule not in SLIPS | NOTCHES:
        raise ValueError(f"there is no damage for the rule {rule!r}; add it to SLIPS or NOTCHES")
    kinds = _KINDS_WITH.get(rule or "", _KINDS)
    if kind not in (None, *kinds):
        raise ValueError(f"the kind must be one of {', '.join(kinds)}, not {kind!r}")
    usual = [kind] if kind else [x for x in kinds if x in _USUAL] or kinds
    return _RANDOMS.map(
        lambda random: _finished(_damaged(random, size, random.choice(usual), rule))
    )


def renamed(case: Case) -> st.SearchStrategy[Case]:
    """The same case, with its names swapped around and its lists in another order.

    Args:
        case: Any case.
    """
    return _RANDOMS.map(lambda random: rename(case, random))


def loosened(case: Case) -> st.SearchStrategy[Case]:
    """The same schedule, on an instance with one requirement relaxed.

    Args:
        case: Any case.
    """
    return _RANDOMS.map(lambda random: loosen(case, random))


def _drawn(random: Random, size: SizeName, kind: Kind | None) -> CaseDraft:
    kind = kind or random.choice(_USUAL)
    if kind == "state" or kind == "works":
        layout: Layout = random.choice(("operating", "site"))
        draft = CaseDraft(random, _SIZES[size], layout, works=kind == "works")
    else:
        draft = CaseDraft(random, _SIZES[size], kind)
    draw_plant(draft)
    if kind == "state" or draft.extended(40):
        draw_state(draft)
    draw_schedule(draft)
    return draft


def _fitted(draft: CaseDraft) -> CaseDraft:
    fit(draft)
    return draft


def _damaged(random: Random, size: SizeName, kind: Kind, rule: str | None) -> CaseDraft:
    draft = _drawn(random, size, kind)
    aims = [name for name in (*NOTCHES, *SLIPS) if kind in _KINDS_WITH.get(name, _KINDS)]
    aim = rule or random.choice([*aims, *["nudge"] * 8])
    done = draft.slipped = aim in SLIPS and _edit(draft, SLIPS[aim])
    fit(draft)
    done = done or (aim in NOTCHES and _edit(draft, NOTCHES[aim]))
    if not done:
        assume(rule is None)
        _edit(draft, nudge)
    return draft


def _edit(draft: CaseDraft, edits: Callable[[CaseDraft], Edits]) -> bool:
    if edit := draft.some(list(edits(draft))):
        edit()
    return edit is not None


def _finished(draft: CaseDraft, broken: str | None = None) -> Case:
    """Half of the schedules have steps that follow each other joined into one row."""
    case = case_of(draft)
    if draft.works or broken:
        case = tightened(case, draft.random, broken) or reject()
    if not draft.chance(50):
        return case
    plant = plant_of(case.instance)
    return Case(case.instance, schedule_of(plant, activities_of(plant, case.schedule).joined()))
