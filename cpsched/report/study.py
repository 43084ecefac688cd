"""A what-if study in a planner's words: its conclusion, its table and its remarks."""

from decimal import Decimal

from cpsched.report.terminal import amount, percent, say, show_table
from cpsched.studies.study import ScenarioResult, Study

_MOST_LINES = 12
RANKS = (
    "A rank such as 1–4 is the best and worst place that the scenario can truly have: "
    "where gaps overlap, the order is not proved."
)


def conclusion(study: Study) -> str:
    best = study.cheapest
    if best is None or best.rank is None:
        return "No scenario has a schedule."
    line = f"{best.name}, at {amount(best.cost)}"
    if best.difference is not None:
        line += f" ({signed(best.difference)} against the base case)"
    rivals = best.rank[1] - 1
    if not rivals:
        return f"Cheapest: {line}. No other scenario can cost less."
    others = "1 other scenario" if rivals == 1 else f"{rivals} other scenarios"
    return f"Cheapest found: {line}. That is not proved: {others} could still cost less."


def signed(value: Decimal | None) -> str:
    return "-" if value is None else f"{value:+,.2f}"


def status_of(scenario: ScenarioResult) -> str:
    if scenario.error and scenario.status == "unknown":
        return "failed"
    if scenario.interrupted:
        started = scenario.seconds or scenario.status != "unknown"
        return f"{scenario.status}, cut short" if started else "not run"
    return scenario.status


def table_of(study: Study) -> tuple[list[str], list[list[str]]]:
    """A column whose name starts with `>` holds numbers."""
    columns = ["Scenario", "Status", ">Cost", ">Difference", ">Bound", ">Gap", ">Rank"]
    columns += [">Barges", ">Changeovers"]
    risky = any(scenario.risk for scenario in study.scenarios)
    if risky:
        columns += [">Service", ">Stop risk", ">Expected cost"]
    return columns, [_row(scenario, risky) for scenario in study.scenarios]


def _row(s: ScenarioResult, risky: bool) -> list[str]:
    rank = "–".join(map(str, dict.fromkeys(s.rank))) if s.rank else "-"
    row = [s.name, status_of(s), amount(s.cost), signed(s.difference), amount(s.bound)]
    row += [percent(s.gap), rank]
    row += ["-" if count is None else str(count) for count in (s.barges, s.changeovers)]
    if risky:
        risk = s.risk or {}
        row += [percent(risk.get("service_level")), percent(risk.get("stop_probability"))]
        row.append(amount(risk.get("expected_cost")))
    return row


def remarks(study: Study) -> list[tuple[str, list[str]]]:
    """For each scenario that is impossible or failed, a heading and the reasons."""
    found = []
    for s in study.scenarios:
        if s.conflict:
            lines = [f"{item['rule']}: {item['message']}" for item in s.conflict]
            if len(lines) > _MOST_LINES:
                lines[_MOST_LINES:] = [f"... and {len(lines) - _MOST_LINES:,} more in the workbook"]
            found.append((f"{s.name} is impossible, because these cannot all hold:", lines))
        elif s.status == "infeasible":
            found.append((f"{s.name} is impossible:", list(s.notes)))
        if s.error:
            found.append((f"{s.name} failed:", [s.error]))
    return found


def show_study(study: Study) -> None:
    show_table(f"What if (engine {study.engine}, {study.seconds:.1f} s)", *table_of(study))
    if any(s.rank and s.rank[0] != s.rank[1] for s in study.scenarios):
        say(RANKS)
    for heading, lines in remarks(study):
        say(f"\n{heading}", "bold")
        for line in lines:
            say(f"  {line}")
    say(f"\n{conclusion(study)}", "bold")
    if reused := sum(s.reused for s in study.scenarios):
        say(f"{reused} of {len(study.scenarios)} were saved earlier; --fresh solves them again.")
    if not study.complete:
        say("The study did not finish; the same command resumes it.", "bold yellow")
    elif unknown := sum(s.status == "unknown" for s in study.scenarios):
        say(f"{unknown} got no answer in time; give each longer with --time-each.", "bold yellow")
