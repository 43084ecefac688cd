"""What a planner reads in the terminal after `update`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cpsched.problem.units import kg, plural, show_tonnes
from cpsched.report.advice import show_section
from cpsched.report.conflict import show_conflict, timing
from cpsched.report.terminal import amount, say

if TYPE_CHECKING:
    from cpsched.planning.comparison import CostComparison
    from cpsched.planning.update import Updated


def show_updated(answer: Updated, saved: bool) -> None:
    """Print the news and what needs a decision, then the changes, and last what went as planned.

    Args:
        answer: The result of `update`.
        saved: Whether any file was written.
    """
    clock, facts = answer.instance.clock, answer.facts
    _show_news(answer, f"as of {clock.show(clock.step(answer.instance.as_of or 0))}")
    listed = {member.message for member in answer.conflict}
    for note in (x for x in answer.notes if x not in listed):
        say(f"  {note}")
    if answer.conflict:
        show_conflict("These cannot hold together", answer.conflict)
    show_section("LATE", [x.message for x in answer.late], "yellow")
    show_section("Given up", answer.concessions, "yellow")
    show_section("Taken back", answer.taken_back, "green")
    show_section("You can", answer.choices)
    show_section(
        "Assumed: check these", [x.message for x in facts if x.kind == "assumed"], "yellow"
    )
    show_section(plural(len(answer.changes), "change"), [x.message for x in answer.changes])
    show_section("Reported", [x.message for x in facts if x.kind not in ("shipped", "assumed")])
    shipped = [fact.message for fact in facts if fact.kind == "shipped"]
    show_section(f"{plural(len(shipped), 'truck')} shipped", shipped)
    if answer.risk:
        from cpsched.report.risk import show_plans

        show_plans("If it is not corrected again", {"robust": answer.risk})
    say("" if saved else "\nNothing was written.")


def _show_news(answer: Updated, as_of: str) -> None:
    took = timing(answer.seconds, answer.interrupted)
    if answer.status == "infeasible":
        say(
            f"infeasible {as_of}: no plan keeps the pins, which --unpin releases {took}", "bold red"
        )
    elif answer.schedule is None:
        say(f"unknown {as_of}: no plan was found; give a longer --time-limit {took}", "bold yellow")
    else:
        news = [plural(len(answer.changes), "change") if answer.changes else "the plan stands"]
        news += [f"{plural(len(answer.late), 'truck')} LATE"] if answer.late else []
        news += [f"{len(answer.concessions):,} given up"] if answer.concessions else []
        say(
            f"feasible {as_of}: {', '.join(news)} {took}",
            "bold yellow" if news[1:] else "bold green",
        )
    if answer.comparison:
        say(f"  {_costs(answer.comparison)}")


def _costs(costs: CostComparison) -> str:
    words = f"over the same {plural(costs.days, 'day')} the cost "
    if costs.before == costs.after:
        words += f"stays {amount(costs.after)}"
    else:
        words += f"goes from {amount(costs.before)} to {amount(costs.after)}"
    if costs.made:
        words += (
            f", with {show_tonnes(abs(kg(costs.made)))} {'more' if costs.made > 0 else 'less'} made"
        )
    return words
