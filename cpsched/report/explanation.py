"""What a planner reads in the terminal after `explain`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cpsched.problem.clock import WEEKDAYS
from cpsched.report.conflict import timing
from cpsched.report.terminal import amount, say, show_table

if TYPE_CHECKING:
    from cpsched.planning.explanation import Explanation


def show_explanation(answer: Explanation) -> None:
    """Print each run, and then the limits, so that those are on the screen at the end."""
    for run in answer.runs:
        when = f"{WEEKDAYS[run.start.weekday()].title()} {run.start:%Y-%m-%d %H:%M}"
        on = f" on {run.unit}" if run.unit else ""
        say(f"{when}  {run.tonnes:,f} t of {run.grade} into {run.tank}{on}, {run.hours} h", "bold")
        say(f"  {run.message}")
        if run.why_not_later:
            say(f"  why not later: {run.why_not_later}")
    show_table(
        "Limits that bind, each with a checked schedule",
        [">Worth", "Rule", "If we"],
        ([amount(x.worth), x.rule, x.message] for x in answer.limits),
    )
    if not answer.limits:
        say("\nNo limit that was tried saves anything when it is loosened.")
    say(f"\nThe schedule costs {amount(answer.cost)} {timing(answer.seconds, answer.interrupted)}")
    for note in answer.notes:
        say(f"  {note}")
