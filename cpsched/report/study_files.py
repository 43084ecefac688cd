"""Writes a study: a table, a workbook, a page, a picture, and every schedule."""

import re
import sys
import unicodedata
from pathlib import Path

from cpsched.files.disk import FilePath, write_bytes
from cpsched.files.json_text import format_json
from cpsched.files.sheets import Sheet, write_sheets
from cpsched.files.store import save_instance, save_schedule
from cpsched.report.endings import PICTURES, ending_of
from cpsched.report.page import fragment, page
from cpsched.report.study import caveat, conclusion, remarks, table_of
from cpsched.report.study_chart import page_figure, plot_study
from cpsched.studies.cache import make_folder
from cpsched.studies.study import ScenarioResult, Study
from cpsched.studies.task import RISKS

ENDINGS = (".csv", ".xlsx", ".json", ".html", *PICTURES)
REPORTS = ("results.csv", "results.xlsx", "results.html")
_BODY = """
<h1>{{ title }}</h1>
<p><strong>{{ conclusion }}</strong></p>
{% if not study.complete %}<p class="alarm">The study did not finish.</p>{% endif %}
<section><div id="chart"></div></section>
<section style="overflow-x: auto"><table>
{% for row in [columns] + rows %}
{% set tag = "th" if loop.first else "td" %}
<tr>{% for cell in row %}
<{{ tag }}{% if numeric[loop.index0] %} class="number"{% endif %}>{{ cell }}</{{ tag }}>
{% endfor %}</tr>
{% endfor %}
</table>
<p class="muted">{{ ranks }} Engine: {{ study.engine }}.</p></section>
{% for heading, lines in remarks %}
<section><h2>{{ heading }}</h2>{% for line in lines %}<p>{{ line }}</p>{% endfor %}</section>
{% endfor %}
"""


def save_study(study: Study, path: FilePath) -> None:
    """Write a study, or its chart.

    Args:
        study: What `whatif` gave.
        path: Ends in `.csv`, `.xlsx`, `.json` or `.html`; for the chart, `.png`, `.svg` or `.pdf`.
            With no ending it is a folder, which gets the reports and every schedule.
    """
    if not Path(path).suffix or Path(path).is_dir():
        return _fill_folder(study, make_folder(path))
    ending = ending_of(path, ENDINGS)
    if ending == ".json":
        write_bytes(path, format_json(study.to_dict()))
    elif ending == ".html":
        write_bytes(path, _page(study).encode())
    elif ending in PICTURES:
        plot_study(study, path)
    else:
        write_sheets(path, _sheets(study))
    return None


def _fill_folder(study: Study, folder: Path) -> None:
    kept = make_folder(folder / "scenarios")
    for scenario, stem in zip(study.scenarios, _stems(study), strict=True):
        save_instance(scenario.instance, kept / f"{stem}.instance.json")
        if scenario.schedule:
            save_schedule(scenario.schedule, kept / f"{stem}.schedule.json", scenario.instance)
        else:
            # An earlier version's schedule would pass for this one's.
            (kept / f"{stem}.schedule.json").unlink(missing_ok=True)
    for name in REPORTS:
        save_study(study, folder / name)


def _stems(study: Study) -> list[str]:
    """File names that are safe and distinct on every system."""
    stems: dict[str, None] = {}
    for scenario in study.scenarios:
        # Letters that the locale cannot put in a file name lose their accents, or are left out.
        name, encoding = scenario.name.lower(), sys.getfilesystemencoding()
        if name.encode(encoding, "ignore").decode(encoding) != name:
            name = unicodedata.normalize("NFKD", name.casefold()).encode("ascii", "ignore").decode()
        plain = re.sub(r"[^\w-]+", "-", name).strip("-")[:50] or "scenario"
        if re.fullmatch(r"con|prn|aux|nul|(com|lpt)\d", plain):
            plain += "-scenario"
        stem, n = plain, 1
        while stem in stems:
            n += 1
            stem = f"{plain}-{n}"
        stems[stem] = None
    return list(stems)


def _sheets(study: Study) -> list[Sheet]:
    rows = [_row(s, stem) for s, stem in zip(study.scenarios, _stems(study), strict=True)]
    conflicts = [
        [s.name, item["rule"], item.get("subject"), item["message"]]
        for s in study.scenarios
        for item in s.conflict
    ]
    about = [conclusion(study), caveat(study), f"Engine: {study.engine}.", *study.warnings]
    return [
        Sheet("Scenarios", list(rows[0]), [list(row.values()) for row in rows]),
        Sheet("Conflicts", ["scenario", "rule", "subject", "message"], conflicts),
        Sheet("About", ["note"], [[line] for line in about]),
    ]


def _row(s: ScenarioResult, stem: str) -> dict[str, object]:
    least, most = s.difference_range or (None, None)
    best, worst = s.rank or (None, None)
    risk = s.risk or {}
    return {
        "name": s.name,
        "status": s.status,
        "cost": s.cost,
        "difference": s.difference,
        "bound": s.bound,
        "gap": None if s.gap is None else round(s.gap, 6),
        "least_difference": least,
        "most_difference": most,
        "best_rank": best,
        "worst_rank": worst,
        "barges": s.barges,
        "changeovers": s.changeovers,
        **{key: risk.get(key) for key in RISKS},
        "conflict": "; ".join(item["message"] for item in s.conflict) or None,
        "interrupted": s.interrupted,
        "error": s.error,
        "schedule": f"scenarios/{stem}.schedule.json" if s.schedule else None,
    }


def _page(study: Study) -> str:
    title = f"What if: {study.base.instance.name}".removesuffix(": ")
    columns, rows = table_of(study)
    body = fragment(
        _BODY,
        title=title,
        study=study,
        conclusion=conclusion(study),
        columns=[column.removeprefix(">") for column in columns],
        numeric=[column.startswith(">") for column in columns],
        rows=rows,
        ranks=caveat(study),
        remarks=remarks(study),
    )
    return page(title, body, {"chart": page_figure(study)})
