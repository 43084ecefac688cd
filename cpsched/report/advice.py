"""What a planner reads in the terminal after `promise`, `replan`, `why` and `diff`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from cpsched.problem.units import plural
from cpsched.report.conflict import REPAIRS, show_conflict, show_repair, show_unknown, timing
from cpsched.report.overview import show_status
from cpsched.report.terminal import amount, say, show_table

if TYPE_CHECKING:
    from cpsched.planning.changes import Change
    from cpsched.planning.diff import Diff
    from cpsched.planning.left_out import LeftOut
    from cpsched.planning.promise import Promise
    from cpsched.planning.replan import Replanned

_ALTERNATIVES = {"earliest": "Earliest date", "largest": "Largest volume"}


def _show_changes(changes: Sequence[Change]) -> None:
    say(f"\n{plural(len(changes), 'change')}" if changes else "\nNothing else moves.", "bold")
    for change in changes:
        say(f"  {change.message}")


def show_section(title: str, lines: Sequence[str], colour: str = "") -> None:
    """Print a heading and its lines, if there are any."""
    if lines:
        say(f"\n{title}", f"bold {colour}".strip())
        say("\n".join(f"  {line}" for line in lines))


def show_promise(answer: Promise) -> None:
    """Print the pickup and what moves for it, or else the alternatives."""
    took, offer = timing(answer.seconds, answer.interrupted), answer.offer
    if offer:
        say(f"yes: {answer.order.id} takes {offer.message} {took}", "bold green")
        say(f"  extra cost {amount(offer.extra_cost)}, making {amount(offer.schedule.cost)}")
        show_section("LATE because of it", [x.message for x in offer.late], "yellow")
        _show_changes(offer.changes)
        return
    if answer.status == "infeasible":
        say(f"no: no valid schedule can take {answer.order.id} {took}", "bold red")
        say("\n".join(f"  {line}" for line in (answer.reason, *answer.notes)))
    else:
        show_unknown(took, answer.notes)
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
        took = timing(answer.seconds, answer.interrupted)
        say(
            f"infeasible: no valid schedule keeps the past, the pins and the notice {took}",
            "bold red",
        )
        listed = {member.message for member in answer.conflict}
        say("\n".join(f"  {note}" for note in answer.notes if note not in listed))
        show_conflict("These cannot hold together", answer.conflict)
    else:
        show_status(answer)
    if answer.schedule:
        show_section("LATE", [x.message for x in answer.late], "yellow")
        show_section("Still given up", answer.concessions, "yellow")
        _show_changes(answer.changes)
    if answer.repairs:
        say(f"\n{REPAIRS} that keeps the past", "bold")
    for number, repair in enumerate(answer.repairs, 1):
        size = plural(repair.change_size or 0, "change")
        show_repair(number, repair, f" ({size}, cost {amount(repair.cost)})")


def show_left_out(answer: LeftOut) -> None:
    """Print a line for each order."""
    took = timing(answer.seconds, answer.interrupted)
    for omission in answer.orders:
        say(f"{omission.order}: {omission.message}")
    say(
        f"{plural(len(answer.orders), 'order')} left out {took}",
        "bold",
    )


def show_diff(answer: Diff) -> None:
    """Print a line for each change, and the two costs."""
    for change in answer.changes:
        say(change.message)
    old, new = ("not valid" if x is None else amount(x) for x in (answer.old_cost, answer.new_cost))
    count = plural(len(answer.changes), "change") if answer.changes else "no changes"
    say(f"{count}; cost before: {old}, after: {new}", "bold")
