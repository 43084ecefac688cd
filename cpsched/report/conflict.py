"""What a planner reads in the terminal when no schedule exists: the conflict and the repairs."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from cpsched.report.terminal import amount, say

if TYPE_CHECKING:
    from cpsched.explain.conflict import Requirement
    from cpsched.planning.answers import Repair
    from cpsched.planning.feasible import Feasibility

REPAIRS = "Repairs, each with a checked schedule"
_MOST_OF_A_RULE = 6
_MOST_OF_A_REPAIR = 12


def timing(seconds: float, interrupted: bool) -> str:
    """`(1.5 s)`."""
    return f"({seconds:.1f} s{', interrupted' if interrupted else ''})"


def show_unknown(took: str, notes: Sequence[str]) -> None:
    """Print that there is no answer, and what the nearest attempt lacked."""
    say(f"unknown: no schedule was found, and nothing was proved {took}", "bold yellow")
    for note in notes:
        say(f"  {note}")


def show_conflict(title: str, conflict: Sequence[Requirement]) -> None:
    """Print a conflict, summed up if it is long."""
    from cpsched.explain.conflict import summed_up

    say(f"\n{title}", "bold")
    lines, hidden = summed_up(conflict), False
    for rule, group in groupby(lines, lambda line: line.rule):
        own = list(group)
        for line in own[:_MOST_OF_A_RULE]:
            say(f"  {rule}: {line.message}")
        if (more := len(own) - _MOST_OF_A_RULE) > 0:
            say(f"  {rule}: and {more:,} more")
            hidden = True
    if hidden or len(lines) < len(conflict):
        say(f"  --json lists all {len(conflict):,}")


def show_repair(number: int, repair: Repair, remark: str) -> None:
    """Print a repair, with a line for each of its parts."""
    first, *others = repair.message.split("; ")
    say(f"  {number}. {first}{'' if others else remark}")
    for part in others[:_MOST_OF_A_REPAIR]:
        say(f"     and {part}")
    if (more := len(others) - _MOST_OF_A_REPAIR) > 0:
        say(f"     and {more:,} more; --json lists them all")
    if others and remark:
        say(f"    {remark}")


def show_feasibility(answer: Feasibility, repairs_wanted: bool) -> None:
    """Print the verdict, and for a no its conflict and repairs."""
    took = timing(answer.seconds, answer.interrupted)
    if answer.status == "feasible":
        verdict = f"feasible: a valid schedule exists, at cost {amount(answer.cost)} {took}"
        say(verdict, "bold green")
        return
    if answer.status == "unknown":
        show_unknown(took, answer.notes)
        return
    say(f"infeasible: no valid schedule exists {took}", "bold red")
    say(f"  {answer.reason}")
    size = "minimal: lift any one and the rest can" if answer.minimal else "not shown to be minimal"
    show_conflict(f"These cannot hold together ({size})", answer.conflict)
    if repairs_wanted:
        say(f"\n{REPAIRS if answer.repairs else 'No repair was found in the time.'}", "bold")
    for number, repair in enumerate(answer.repairs, 1):
        show_repair(number, repair, "" if repair.smallest else " (less may do)")
