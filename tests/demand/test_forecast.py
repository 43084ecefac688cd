import json
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

from benchmarks.make_history import COLUMNS, history, months_before
from benchmarks.plant_options import REALISTIC, realistic
from cpsched.demand import share
from cpsched.demand.forecasting import forecast
from cpsched.errors import InputError
from cpsched.files.store import load_instance
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import service_target_kg
from tests.support import run_cli

START = date(2027, 3, 1)
HISTORY = REALISTIC.with_name("history.csv")


def month(orders=24, **changes):
    """Its 600 t of firm orders are all in the first two weeks."""
    weeks = [("2027-03-01", "2027-03-05"), ("2027-03-08", "2027-03-12")]
    data = {
        "start": START,
        "days": 31,
        "grades": [{"name": "P", "rate": 10, "holding_cost": 1}],
        "tanks": [{"name": "T", "grade": "P", "capacity": 500}],
        "blends": [{"name": "mix", "grade": "P", "fraction": 0.25}],
        "orders": [
            {"id": f"FC-{i:04d}", "grade": "P", "volume": 25}
            | dict(zip(("from", "to"), weeks[i % 2], strict=True))
            for i in range(orders)
        ],
    }
    return Instance.from_dict(data | changes)


def frame(rows):
    return pd.DataFrame(rows, columns=COLUMNS)


def with_shares(*shares):
    rows = []
    for first, ahead in zip(months_before(START, len(shares)), shares, strict=True):
        picked = first + timedelta(14)
        rows.append(("P", round(1000 * ahead, 3), first - timedelta(3), picked))
        rows.append(("P", round(1000 - 1000 * ahead, 3), first, picked))
    return frame(rows)


@pytest.fixture(scope="module")
def trucks():
    return history(np.random.default_rng(1), {"P": (1000, 0.6, 0.04)}, months_before(START, 36))


def test_the_target_is_the_quantile_of_firm_over_share():
    outlook = forecast(month(), with_shares(0.56, 0.60, 0.64))
    (grade,) = outlook.grades
    assert (grade.months, grade.firm, grade.mean) == (3, 600, 1000)
    # Student's t with two degrees of freedom has its 95% point at 2.919986.
    expected = 600 / (0.6 - 2.919986 * 0.04 * (4 / 3) ** 0.5)
    assert float(grade.target) == pytest.approx(expected, abs=0.01)
    assert plant_of(outlook.instance).grades[0].target_kg == 1000 * grade.target
    assert "little history" in outlook.warnings[0]


@pytest.mark.parametrize(("months", "level"), [(36, 0.95), (8, 0.95), (36, 0.5), (36, 0.2)])
def test_targets_cover_their_share_of_months(months, level):
    shares = np.random.default_rng(0).normal(0.6, 0.04, (5000, months + 1))
    z, covered = NormalDist().inv_cdf(level), 0
    for *past, now in shares:
        mean, std = share.ShareFit.of(past).total(1000 * now, level)
        covered += mean + z * std >= 1000
    assert covered / 5000 == pytest.approx(level, abs=3 * (level * (1 - level) / 5000) ** 0.5)


def test_added_orders_reach_the_target_and_even_out_the_weeks(trucks):
    outlook = forecast(month(), frame(trucks))
    assert outlook.warnings == ()
    added = outlook.instance.orders[24:]
    assert len(added) == outlook.grades[0].orders_added
    assert all(not order.firm and 22 < order.volume <= 25 for order in added)
    over = 600 + sum(order.volume for order in added) - outlook.grades[0].target
    assert 0 <= over < added[0].volume
    weeks = Counter((order.from_.day, order.to.day) for order in added)
    assert list(weeks) == [(15, 19), (22, 26), (29, 31)]
    assert weeks[15, 19] > weeks[29, 31]


def test_added_orders_avoid_a_closed_week(trucks):
    closed = [date(2027, 3, day) for day in range(15, 23)]
    outlook = forecast(month(calendar={"holidays": closed}), frame(trucks), truck_size=30)
    assert {(o.from_.day, o.volume) for o in outlook.instance.orders[24:]} >= {(23, 30), (29, 30)}
    assert not any(order.from_ in closed for order in outlook.instance.orders)


def test_a_second_run_adds_nothing(trucks):
    once = forecast(month(), frame(trucks)).instance
    assert forecast(once, frame(trucks)).instance == once


def test_an_order_that_cannot_be_loaded_does_not_count(trucks):
    far = {"id": "x", "grade": "P", "volume": 500, "from": 900, "to": 990, "firm": False}
    outlooks = [month(), month().replace(orders=[*month().orders, far])]
    assert len({forecast(each, frame(trucks)).grades for each in outlooks}) == 1


def test_blends_count_as_their_grade():
    rows = with_shares(0.5, 0.5).to_numpy().tolist()
    rows += [("mix", 4000, date(2026, 12, 1), date(2027, m, 15)) for m in (1, 2)]
    blend = {"id": "x", "grade": "mix", "volume": 600, "from": 0, "to": 99}
    (grade,) = forecast(month().replace(orders=[*month().orders, blend]), frame(rows)).grades
    assert (grade.share_mean, grade.firm, grade.mean, grade.std) == (0.75, 750, 1000, 0)


def test_the_cut_off_day_and_old_history():
    rows = [
        ("P", 100, date(2026, m - 1, day), date(2026, m, 15))
        for m in (3, 4, 5)
        for day in (10, 20, 21, 28)
    ]
    for day, expected in ((None, 1), (31, 1), (20, 0.5), (19, 0.25)):
        assert forecast(month(), frame(rows), cutoff_day=day).grades[0].share_mean == expected
    assert forecast(month(), frame(rows), since=date(2026, 3, 2)).grades[0].months == 2


def test_months_that_are_cut_off_or_not_yet_past_are_left_out(trucks):
    part = [row for row in trucks if date(2024, 3, 20) < row[3] < date(2027, 2, 12)]
    outlook = forecast(month(), frame(part))
    assert outlook.grades[0].months == 34
    assert [warning[:7] for warning in outlook.warnings] == ["2024-03", "2027-02"]
    outlook = forecast(month(), frame([*trucks, ("P", 25, START, START)]))
    assert outlook.grades[0].months == 36
    assert "do not end by the instance's start" in outlook.warnings[0]


def test_the_grades_own_service_level_is_kept_unless_another_is_given(trucks):
    own = {"mean": 1, "std": 1, "service_level": 0.8}
    instance = month(grades=[{"name": "P", "rate": 10, "holding_cost": 1, "forecast": own}])
    kept = forecast(instance, frame(trucks)).instance.grades[0].forecast
    given = forecast(instance, frame(trucks), service_level=0.99).instance.grades[0].forecast
    assert (kept.service_level, given.service_level) == (Decimal("0.8"), Decimal("0.99"))
    assert service_target_kg(kept) < service_target_kg(given)


def test_a_change_of_habit_fails_the_fit_and_the_backtest():
    shares = [*np.linspace(0.79, 0.81, 26)[np.arange(26) * 7 % 26], *np.linspace(0.6, 0.5, 10)]
    outlook = forecast(month(), with_shares(*shares))
    (grade,) = outlook.grades
    assert max(grade.normality_p, grade.chi_square_p) < 0.001
    assert (grade.backtest_covered, grade.backtest_months) == (20, 30)
    assert "poor fit" in outlook.warnings[0]
    assert "only 20 of 30" in outlook.warnings[1]


def test_a_rush_at_the_months_end_is_not_uniform(trucks):
    rushed = [(*row[:3], row[3].replace(day=26)) if row[3].day < 4 else row for row in trucks]
    outlook = forecast(month(), frame(rushed))
    assert outlook.grades[0].uniformity_p < 0.001
    assert "not uniform" in outlook.warnings[0]


@pytest.mark.parametrize(
    ("orders", "shares", "warning"),
    [
        (0, (0.6, 0.6, 0.6), "no firm orders"),
        (24, (0.6,), "too little history (1 month)"),
        (24, (0, 0, 0), "never ordered ahead"),
        (24, (0.02, 0.5, 0.1), "may well be about zero"),
    ],
)
def test_a_grade_that_cannot_be_forecast_is_left_alone(orders, shares, warning):
    outlook = forecast(month(orders), with_shares(*shares))
    assert (outlook.instance, outlook.grades[0].mean) == (month(orders), None)
    assert warning in outlook.warnings[0]


def test_a_target_beyond_the_handshake_gets_a_warning(trucks):
    instance = month(grades=[{"name": "P", "rate": 10, "holding_cost": 1, "max_production": 900}])
    assert "above the 900 t" in forecast(instance, frame(trucks)).warnings[0]


def test_nonsense_is_refused_all_at_once(trucks):
    with pytest.raises(InputError) as error:
        forecast(month(days=6), frame(trucks), cutoff_day=0, service_level=95, truck_size=0)
    places = [fault.place for fault in error.value.faults]
    assert places == ["days", "cutoff_day", "service_level", "truck_size"]
    with pytest.raises(InputError, match="holds no month"):
        forecast(month(), frame(trucks), since=START)


def test_every_bad_row_is_named_and_nothing_is_written(capsys, tmp_path):
    path, output = tmp_path / "history.csv", tmp_path / "out.json"
    path.write_text(
        "grade,volume,ordered,picked_up\nA,25,2026-01-01,2026-01-09\nA,-25,2026-01-01,2026-01-09\n"
        "Z,25,2026-01-01,2026-01-09\nA,25,2026-02-01,2026-01-09\nA,25,2026-01-01,\n"
    )
    code, _, err = run_cli(capsys, "forecast", REALISTIC, path, "-o", output)
    assert (code, output.exists()) == (2, False)
    assert [f"line {n}" in line for n, line in enumerate(err.splitlines(), 3)] == [True] * 4


def test_a_european_export_reads_the_same(trucks, tmp_path):
    lines = ["Liftings", "Material;Menge;Auftragsdatum;Warenausgang"]
    lines += [f"{g};{str(v).replace('.', ',')};{a:%d.%m.%Y};{b:%d.%m.%Y}" for g, v, a, b in trucks]
    path = tmp_path / "export.csv"
    path.write_text("\r\n".join(lines), encoding="utf-16")
    assert forecast(month(), path).grades == forecast(month(), frame(trucks)).grades


def test_the_shipped_example(capsys, tmp_path):
    assert load_instance(REALISTIC) == realistic()
    first, second = tmp_path / "first.json", tmp_path / "second.json"
    code, out, err = run_cli(capsys, "forecast", REALISTIC, HISTORY, "-o", first, "--json")
    grades = json.loads(out)["grades"]
    assert (code, err) == (0, "")
    assert [(grade["name"], grade["months"]) for grade in grades] == [(g, 36) for g in "ABCD"]
    assert float(load_instance(first).grades[0].forecast.std) == grades[0]["std"]
    code, out, _ = run_cli(capsys, "forecast", first, HISTORY, "-o", second)
    assert (code, second.read_bytes()) == (0, first.read_bytes())
    assert "Ordered ahead" in out
