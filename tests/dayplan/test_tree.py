"""Cuts and best-first branching, held against valid schedules and against HiGHS's own tree."""

import pytest

from cpsched.budget.goal import Goal
from cpsched.budget.incumbent import valid_cost
from cpsched.problem.units import TICKS
from cpsched.search.dayplan.cuts import add_cuts
from cpsched.search.dayplan.linear import INF, LinearModel, LinearSolver, branch
from cpsched.search.dayplan.model import DayModel
from cpsched.search.dayplan.proofs import commit
from cpsched.search.dayplan.tree import Tree
from tests.dayplan.support import SIZES, opened, reference, work
from tests.properties.profile import shares


def cut(plant):
    model = DayModel(plant)
    solver = LinearSolver(model.lp)
    assert solver.solve(work()) and add_cuts(model, solver, work())
    return model, solver


def assert_no_cut_removes(model, rows):
    commit(model, Goal(old=rows, now=model.plant.steps))
    assert LinearSolver(model.lp).solve(work())


def knapsack(least, most):
    """The cheapest whole x and y with 2x + 4y between two limits."""
    lp = LinearModel()
    x, y = lp.column(10, 3.0), lp.column(10, 5.0)
    lp.row([(x, 2.0), (y, 4.0)], least, most)
    solver = LinearSolver(lp)
    assert solver.solve(work())
    return lp, Tree(solver, [[x], [y]])


def test_a_tree_ends_at_the_whole_optimum_and_leaves_the_model_as_it_was():
    lp, tree = knapsack(9, 40)
    assert tree.bound == pytest.approx(11.25)
    assert tree.grow(work()) and tree.bound == pytest.approx(13)
    assert tree.values.tolist() == pytest.approx([1, 2])
    assert (lp.lower, lp.upper) == ([0, 0], [10, 10])


def test_a_tree_shows_that_only_fractions_fit():
    _, tree = knapsack(9, 9)
    assert tree.grow(work()) and tree.bound == INF and tree.values is None


def test_a_tree_that_is_cut_short_keeps_a_true_bound_and_resumes():
    _, tree = knapsack(9, 40)
    assert not tree.grow(work(1e-9)) and tree.bound == pytest.approx(11.25)
    assert tree.grow(work()) and tree.bound == pytest.approx(13)


def test_the_tree_agrees_with_highs_and_admits_a_planted_schedule():
    def holds(case):
        plant, rows = opened(case)
        model, solver = cut(plant)
        tree = Tree(solver, model.series())
        assert tree.grow(work()) and tree.bound < (valid_cost(plant, rows) + 1) / TICKS
        optimum = branch(model.lp, {c for columns in model.series() for c in columns}, work())
        assert_no_cut_removes(model, rows)
        if optimum is None:
            return "undecided"
        # Where a kilogram decides, the two may differ on what counts as a whole number.
        return "same" if tree.bound == pytest.approx(optimum, rel=1e-5, abs=1e-2) else "apart"

    assert shares("Tree", SIZES, holds, 60)["same"] >= 0.95


@pytest.mark.parametrize("name", ["low-demand-high-stock-31d", "bulk-1", "slots-1"])
def test_branching_raises_a_months_bound_and_keeps_it_below_the_reference(name):
    plant, rows = reference(name)
    model, solver = cut(plant)
    tree = Tree(solver, model.series())
    tree.grow(work(1))
    assert solver.bound + 1 < tree.bound < valid_cost(plant, rows) / TICKS
    assert_no_cut_removes(model, rows)
