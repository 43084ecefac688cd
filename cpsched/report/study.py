"""A what-if study in a planner's words: its conclusion, its table and its remarks."""

from decimal import Decimal

from cpsched.report.terminal import amount, percent, say, show_table
from cpsched.studies.study import ScenarioResult, Study

_MOST_LINES = 12
RANKS = (
    "A rank such as 1–4 is the best and worst place that the scenario can truly have: "
    "where gaps overlap, the order is not proved."
)
ESTIMATES = (
    "Expected costs are means over the same random months, and Difference is theirs. "
    "A small difference may be chance."
)


def caveat(study: Study) -> str:
    """How far the order of the scenarios can be trusted."""
    return ESTIMATES if study.robust else RANKS


def conclusion(study: Study) -> str:
    best = study.cheapest
    if best is None:
        return f"No scenario has {'an expected cost' if study.robust else 'a schedule'}."
    line = f"{best.name}, at {amount(study.figure(best))}"
    if best.difference is not None:
        line += f" ({signed(best.difference)} against the base case)"
    if best.rank is None:
        return f"Lowest expected cost: {line}."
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
    if study.robust:
        columns = [
            ">Expected cost",
            ">Difference",
            ">Service",
            ">Stop risk",
            ">Handshake risk",
            ">Cost",
        ]
    else:
        columns = [">Cost", ">Difference", ">Bound", ">Gap", ">Rank"]
    columns = ["Scenario", "Status", *columns, ">Barges", ">Changeovers"]
    if not study.robust and any(scenario.risk for scenario in study.scenarios):
        columns += [">Service", ">Stop risk", ">Expected cost"]
    rows = map(_cells, study.scenarios)
    return columns, [[cells[column.lstrip(">")] for column in columns] for cells in rows]


def _cells(s: ScenarioResult) -> dict[str, str]:
    risk = s.risk or {}
    return {
        "Scenario": s.name,
        "Status": status_of(s),
        "Cost": amount(s.cost),
        "Difference": signed(s.difference),
        "Bound": amount(s.bound),
        "Gap": percent(s.gap),
        "Rank": "–".join(map(str, dict.fromkeys(s.rank))) if s.rank else "-",
        "Barges": "-" if s.barges is None else str(s.barges),
        "Changeovers": "-" if s.changeovers is None else str(s.changeovers),
        "Service": percent(risk.get("service_level")),
        "Stop risk": percent(risk.get("stop_probability")),
        "Handshake risk": percent(risk.get("handshake_miss_probability")),
        "Expected cost": amount(s.expected_cost),
    }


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
    if study.robust or any(s.rank and s.rank[0] != s.rank[1] for s in study.scenarios):
        say(caveat(study))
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
