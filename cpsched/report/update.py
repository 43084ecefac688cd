"""What a planner reads in the terminal after `update`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from cpsched.problem.clock import Clock
from cpsched.problem.units import plural
from cpsched.report.terminal import amount, say

if TYPE_CHECKING:
    from cpsched.planning.update import Updated


def show_updated(answer: Updated, saved: bool) -> None:
    """Print what was taken as fact, what changes, and last what needs a decision.

    Args:
        answer: The result of `update`.
        saved: Whether any file was written.
    """
    clock, facts = Clock(answer.instance.start), answer.facts
    shipped = [fact.message for fact in facts if fact.kind == "shipped"]
    say(f"As of {clock.show(clock.step(answer.instance.as_of or 0))}", "bold")
    for note in answer.notes:
        say(f"  {note}")
    _section(f"{plural(len(shipped), 'truck')} shipped", shipped)
    _section("Reported", [x.message for x in facts if x.kind not in ("shipped", "assumed")])
    _section("Assumed: check these", [x.message for x in facts if x.kind == "assumed"], "yellow")
    timing = f"({answer.seconds:.1f} s{', interrupted' if answer.interrupted else ''})"
    if answer.schedule is None:
        say(
            f"\nunknown: no plan was found in the time; give a longer limit {timing}", "bold yellow"
        )
        return
    _section(plural(len(answer.changes), "change"), [x.message for x in answer.changes])
    _section("LATE", [x.message for x in answer.late], "yellow")
    _section("Given up", answer.concessions, "yellow")
    _section("You can", answer.choices)
    if answer.risk:
        from cpsched.report.risk import show_plans

        show_plans("If it is not corrected again", {"robust": answer.risk})
    state = plural(len(answer.changes), "change") if answer.changes else "the plan stands"
    if answer.late:
        state += f", {plural(len(answer.late), 'truck')} LATE"
    colour = "yellow" if answer.late or answer.concessions else "green"
    say(f"\nfeasible: {state}; cost {amount(answer.cost)} {timing}", f"bold {colour}")
    if not saved:
        say("Nothing was written.")


def _section(title: str, lines: Sequence[str], colour: str = "") -> None:
    if lines:
        say(f"\n{title}", f"bold {colour}".strip())
        say("\n".join(f"  {line}" for line in lines))
