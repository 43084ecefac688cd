"""The MIP as an engine: its proofs, its variants and its limits."""

import csv
import threading
from decimal import Decimal

import pytest

from cpsched.budget import options
from cpsched.budget.budget import Budget
from cpsched.budget.incumbent import Incumbent
from cpsched.budget.job import Job
from cpsched.files.store import load_instance, load_schedule
from cpsched.mip import highs
from cpsched.mip.build import build
from cpsched.mip.engine import run
from cpsched.mip.matrix import SolverExit, matrix_of
from cpsched.mip.network import VARIANTS
from cpsched.mip.sequencing import default_min_run_hours
from cpsched.planning.solve import solve
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from tests.properties.profile import LONG
from tests.support import DATA, EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE, INSTANCES, run_cli

with open(DATA / "small" / "answers.csv", encoding="utf-8") as file:
    ANSWERS = {row["instance"]: row for row in csv.DictReader(file)}
QUICK = ["tiny-47", "tiny-49", "tiny-69", "tiny-79", "tiny-89", "tiny-99"]


def mip(instance, **options):
    return solve(instance, **{"engine": "mip", "workers": 1, "time_limit": 120} | options)


def small(name):
    return load_instance(DATA / "small" / f"{name}.json")


def one_day(**keys):
    return Instance.from_dict({"start": "2027-03-01", "days": 1} | keys)


def grade(name, **keys):
    return {"name": name, "rate": 10, "holding_cost": 1} | keys


def tank(name, grade, **keys):
    return {"name": name, "grade": grade, "capacity": 500, "test_hours": 0} | keys


def with_waste(waste_capacity, **bulk):
    """The unit must change from `fine` to `bulk`, which makes 2 t of waste."""
    return one_day(
        grades=[grade("bulk", min_production=10, **bulk), grade("fine"), grade("w", rate=2)],
        tanks=[tank("B", "bulk"), tank("F", "fine"), tank("W", "w", capacity=waste_capacity)],
        unit={
            "last_grade": "fine",
            "downtime": [{"from": 0, "to": 1}],
            "changeovers": [{"from": "fine", "to": "bulk", "waste_hours": 1}],
        },
        waste={"grade": "w", "blend_into": "bulk", "blend_rate": 0.5},
    )


def test_the_command_line_offers_every_variant():
    assert tuple(VARIANTS) == options.VARIANTS


@pytest.mark.parametrize("variant", ["full", "reduced-auxiliary"])
@pytest.mark.parametrize("name", ANSWERS if LONG else QUICK)
def test_known_answers_are_proved(name, variant):
    result, answer = mip(small(name), variant=variant), ANSWERS[name]
    assert (result.status, result.variant_status) == (answer["status"], answer["status"])
    if answer["optimal_cost"]:
        assert abs(result.cost - Decimal(answer["optimal_cost"])) <= Decimal("0.01")


@pytest.mark.parametrize("name", ["tiny-47", "tiny-69"])
def test_scip_proves_the_same_and_prints_nothing(name, capfd):
    results = [mip(small(name), mip_solver=solver) for solver in options.MIP_SOLVERS]
    assert len({(result.status, result.cost) for result in results}) == 1
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("solver", options.MIP_SOLVERS)
@pytest.mark.parametrize("initial", ["0", "999000"])
@pytest.mark.parametrize(("room", "status"), [("57.003", "optimal"), ("57.002", "infeasible")])
def test_a_kilogram_decides(solver, initial, room, status):
    instance = one_day(
        grades=[grade("g", rate=19.001, min_production=38.003)],
        tanks=[tank("T", "g", initial=Decimal(initial), capacity=Decimal(initial) + Decimal(room))],
    )
    assert mip(instance, mip_solver=solver).status == status


@pytest.mark.parametrize(("waste", "status"), [(0.499, "optimal"), (0.5, "infeasible")])
def test_blending_is_no_choice_at_exactly_an_hours_worth(waste, status):
    instance = one_day(
        grades=[grade("g", min_production=10), grade("w")],
        tanks=[tank("T", "g", capacity=10), tank("W", "w", initial=waste)],
        waste={"grade": "w", "blend_into": "g", "blend_rate": 0.5},
    )
    assert mip(instance).status == status


@pytest.mark.parametrize("solver", options.MIP_SOLVERS)
def test_a_plant_with_no_decisions_is_solved(solver):
    bare = one_day(grades=[grade("g")], tanks=[], unit={"idle_cost": 2})
    result = mip(bare, mip_solver=solver)
    assert (result.status, result.cost) == ("optimal", 48)
    asked = bare.replace(grades=[grade("g", min_production=1)])
    assert mip(asked, mip_solver=solver).status == "infeasible"


def test_a_variants_infeasibility_is_its_own():
    instance = one_day(
        grades=[grade("g", max_production=0)],
        tanks=[tank("T1", "g", initial=5), tank("T2", "g", min_final=5)],
        transfer_rate=5,
    )
    assert mip(instance).status == "optimal"
    result = mip(instance, variant="no-pumping")
    assert (result.status, result.variant_status, result.bound) == ("unknown", "infeasible", None)


@pytest.mark.parametrize("variant", ["no-waste", "simplified"])
def test_without_waste_a_run_is_long_enough_to_blend_and_waste_is_put_back(variant):
    result = mip(with_waste(2, max_production=40), variant=variant)
    assert (result.status, result.variant_status, result.bound) == ("feasible", "optimal", None)
    # Only the horizon's end can cut the four-hour run short.
    runs = {row.tank: (row.start.hour, row.hours) for row in result.schedule.production}
    assert runs == {"W": (22, 1), "B": (23, 1)}
    assert (result.variant_cost, result.cost) == (10, 12)


def test_the_minimum_run_binds_before_the_horizons_end():
    instance = with_waste(2)
    late = instance.unit.replace(downtime=[{"from": 20, "to": 24}])
    assert mip(instance.replace(unit=late), variant="no-waste").variant_cost == 40


def test_an_answer_that_breaks_the_full_rules_is_not_a_schedule():
    result = mip(with_waste(1), variant="no-waste")
    assert (result.status, result.variant_status, result.schedule) == ("unknown", "optimal", None)
    assert "breaks the full rules (ullage)" in result.warnings[-1]


def test_the_default_minimum_run_of_the_thesis_plant():
    plant = plant_of(load_instance(INSTANCES / "low-demand-low-stock-2d.json"))
    assert default_min_run_hours(plant, plant.waste) == 64


def test_each_variant_drops_its_own_variables():
    plant = plant_of(load_instance(INSTANCES / "low-demand-low-stock-4d.json"))
    kinds = {
        name: {column.name.split("_")[0] for column in build(plant, variant).model.columns}
        for name, variant in VARIANTS.items()
    }
    lost = {name: kinds["full"] - kept for name, kept in kinds.items()}
    assert lost["reduced-auxiliary"] == {"unit", "gantry", "bays", "jetty"}
    assert (lost["no-pumping"], lost["no-waste"]) == ({"move"}, {"blend"})
    assert lost["simplified"] == lost["reduced-auxiliary"] | {"move", "blend"}


def test_a_false_infeasible_is_overruled_by_the_second_opinion(monkeypatch):
    honest = highs.solve
    monkeypatch.setattr(
        highs, "solve", lambda m, s: honest(m, s) if s.careful else SolverExit(True, 0)
    )
    assert mip(with_waste(2)).status == "optimal"


@pytest.mark.parametrize("failure", ["", "HiGHS ended with: Solve error"])
def test_infeasible_needs_its_confirming_run_to_end(monkeypatch, failure):
    def solver(_, search):
        return SolverExit(False, 0, failure) if search.careful else SolverExit(True, 0)

    monkeypatch.setattr(highs, "solve", solver)
    result = mip(with_waste(2))
    assert (result.status, result.variant_status) == ("unknown", "unknown")
    assert "run to confirm that failed or ran out of time" in result.notes[0]


def test_a_valid_start_reaches_the_solver_as_a_solution(monkeypatch):
    costs = []

    def look(matrix, search):
        costs.append(search.start @ matrix.cost)
        return SolverExit(False, 0)

    monkeypatch.setattr(highs, "solve", look)
    mip(load_instance(EXAMPLE_INSTANCE), start_from=load_schedule(EXAMPLE_SCHEDULE))
    assert costs == [pytest.approx(1662.80)]


@pytest.mark.parametrize("solver", options.MIP_SOLVERS)
def test_a_stopped_budget_ends_the_solver_itself(solver):
    plant, budget = (
        plant_of(load_instance(INSTANCES / "high-demand-low-stock-4d.json")),
        Budget(3600),
    )
    incumbent = Incumbent(plant, budget)
    job = Job(plant, budget, incumbent, mip_solver=solver)
    thread = threading.Thread(target=lambda: run(job), daemon=True)
    thread.start()
    while "variables" not in incumbent.details and thread.is_alive():
        thread.join(0.3)
    budget.stop()
    thread.join(300)
    assert not thread.is_alive()


def test_workers_can_differ_from_run_to_run_on_one_thread():
    plant = plant_of(with_waste(2))
    for workers in (1, 2, 1):
        incumbent = Incumbent(plant, Budget(600))
        run(Job(plant, incumbent.budget, incumbent, workers=workers))
        assert (incumbent.status(), incumbent.warnings) == ("optimal", [])
        assert incumbent.details["variables"] == len(
            matrix_of(build(plant, VARIANTS["full"]).model).cost
        )


def test_a_model_too_large_for_memory_is_not_built(monkeypatch):
    monkeypatch.setattr("cpsched.mip.model.MAX_ENTRIES", 1000)
    result = mip(load_instance(INSTANCES / "low-demand-low-stock-6d.json"))
    assert result.status == "unknown"
    assert "shorten the horizon" in result.notes[0]


@pytest.mark.parametrize("solver", options.MIP_SOLVERS)
def test_kondilis_published_optimum_is_proved(solver):
    result = mip(load_instance(INSTANCES / "stn" / "kondili-10h.json"), mip_solver=solver, gap=1e-4)
    assert result.status == "optimal"
    assert result.bound <= Decimal("-2744.375")
    assert float(result.cost) == pytest.approx(-2744.375, rel=1e-4)


@pytest.mark.parametrize(("wanted", "status"), [(0.006, "optimal"), (0.005, "infeasible")])
def test_whole_kilograms_decide_what_fractional_sizes_allow(wanted, status):
    # A batch gives three times its size, so only multiples of 3 kg can be made.
    outputs = [{"grade": "g", "fraction": 3}]
    instance = one_day(
        grades=[grade("g", rate=None, min_production=wanted, max_production=wanted)],
        tanks=[tank("T", "g")],
        units=[
            {
                "name": "kettle",
                "downtime": [{"from": 1, "to": 24}],
                "recipes": [{"name": "r", "hours": 1, "max_size": 1, "outputs": outputs}],
            }
        ],
    )
    assert mip(instance).status == status


def test_the_rules_of_real_sites_are_refused_by_name(capsys):
    code, _, errors = run_cli(capsys, "solve", DATA / "example" / "works.json", "--engine", "mip")
    assert code == 2 and "tanks.swing: the MIP does not have this rule" in errors
