"""What a planner reads in the terminal after `feasible`, `promise`, `replan` and `why`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING

from cpsched.problem.units import plural
from cpsched.report.overview import show_status
from cpsched.report.terminal import amount, say, show_table

if TYPE_CHECKING:
    from cpsched.explain.conflict import Requirement
    from cpsched.planning.answers import Repair
    from cpsched.planning.changes import Change
    from cpsched.planning.feasible import Feasibility
    from cpsched.planning.left_out import LeftOut
    from cpsched.planning.promise import Promise
    from cpsched.planning.replan import Replanned

_MOST_OF_A_RULE = 6
_MOST_MEMBERS = 40
_MOST_OF_A_REPAIR = 12
_REPAIRS = "Repairs, each with a checked schedule"
_ALTERNATIVES = {"earliest": "Earliest date", "largest": "Largest volume"}


def _timing(seconds: float, interrupted: bool) -> str:
    return f"({seconds:.1f} s{', interrupted' if interrupted else ''})"


def _show_unknown(timing: str, notes: Sequence[str]) -> None:
    say(f"unknown: no schedule was found, and nothing was proved {timing}", "bold yellow")
    for note in notes:
        say(f"  {note}")


def _show_conflict(title: str, conflict: Sequence[Requirement]) -> None:
    say(f"\n{title}", "bold")
    if len(conflict) > _MOST_MEMBERS and len({member.rule for member in conflict}) > 3:
        counts = Counter(member.rule for member in conflict)
        say(f"  {', '.join(f'{count:,} of {rule}' for rule, count in counts.items())}")
        say("  --json lists them all, and a longer --time-limit may narrow them down")
        return
    for rule, group in groupby(conflict, lambda member: member.rule):
        members = list(group)
        for member in members[:_MOST_OF_A_RULE]:
            say(f"  {rule}: {member.message}")
        if (more := len(members) - _MOST_OF_A_RULE) > 0:
            say(f"  {rule}: and {more:,} more; --json lists them all")


def _show_changes(changes: Sequence[Change]) -> None:
    say(f"\n{plural(len(changes), 'change')}" if changes else "\nNothing else moves.", "bold")
    for change in changes:
        say(f"  {change.message}")


def _show_repair(number: int, repair: Repair, remark: str) -> None:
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
    timing = _timing(answer.seconds, answer.interrupted)
    if answer.status == "feasible":
        say(
            f"feasible: a valid schedule exists, at cost {amount(answer.cost)} {timing}",
            "bold green",
        )
        return
    if answer.status == "unknown":
        _show_unknown(timing, answer.notes)
        return
    say(f"infeasible: no valid schedule exists {timing}", "bold red")
    say(f"  {answer.reason}")
    size = "minimal: lift any one and the rest can" if answer.minimal else "not shown to be minimal"
    _show_conflict(f"These cannot hold together ({size})", answer.conflict)
    if repairs_wanted:
        say(f"\n{_REPAIRS if answer.repairs else 'No repair was found in the time.'}", "bold")
    for number, repair in enumerate(answer.repairs, 1):
        _show_repair(number, repair, "" if repair.smallest else " (less may do)")


def show_promise(answer: Promise) -> None:
    """Print the pickup and what moves for it, or else the alternatives."""
    timing, offer = _timing(answer.seconds, answer.interrupted), answer.offer
    if offer:
        say(f"yes: {answer.order.id} takes {offer.message} {timing}", "bold green")
        say(f"  extra cost {amount(offer.extra_cost)}, making {amount(offer.schedule.cost)}")
        _show_changes(offer.changes)
        return
    if answer.status == "infeasible":
        say(f"no: no valid schedule can take {answer.order.id} {timing}", "bold red")
        say(f"  {answer.reason}")
    else:
        _show_unknown(timing, answer.notes)
    show_table(
        "Found instead",
        ["", "Pickup", ">Extra cost", ">Changes"],
        (
            [_ALTERNATIVES[other.kind], other.message, amount(other.extra_cost), len(other.changes)]
            for other in answer.alternatives
        ),
    )
    if not answer.alternatives:
        say("\nNo later date or smaller volume was found either.")


def show_replanned(answer: Replanned) -> None:
    """Print the changes, or else the conflict and what could be given up."""
    if answer.status == "infeasible":
        timing = _timing(answer.seconds, answer.interrupted)
        say(f"infeasible: no valid schedule keeps the past and the pins {timing}", "bold red")
        for note in answer.notes:
            say(f"  {note}")
        _show_conflict("These cannot hold together", answer.conflict)
    else:
        show_status(answer)
    if answer.schedule:
        _show_changes(answer.changes)
    if answer.repairs:
        say(f"\n{_REPAIRS} that keeps the past", "bold")
    for number, repair in enumerate(answer.repairs, 1):
        size = plural(repair.change_size or 0, "change")
        _show_repair(number, repair, f" ({size}, cost {amount(repair.cost)})")


def show_left_out(answer: LeftOut) -> None:
    """Print a line for each order."""
    timing = _timing(answer.seconds, answer.interrupted)
    for omission in answer.orders:
        say(f"{omission.order}: {omission.message}")
    say(
        f"{plural(len(answer.orders), 'order')} left out {timing}",
        "bold",
    )
