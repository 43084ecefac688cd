"""The list of moves, and how often each is tried. A new move needs one line here."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from cpsched.budget.goal import Goal
from cpsched.problem.plant import Plant
from cpsched.search.evaluator.state import State
from cpsched.search.moves import parallel, pumping, runs, supplies, tank_changes, trucks
from cpsched.search.moves.editing import open_edit
from cpsched.search.moves.focus import choose_focus, focus_method, focus_run
from cpsched.search.native.tables import compiled


class MoveKind(NamedTuple):
    """A compiled function, its share of the tries, and whether it can apply at all."""

    function: Callable[..., bool]
    share: float
    suits: Callable[[Plant, Goal], object] = lambda *_: True
    tidying_share: float | None = None
    """While a plan is being tidied, if that differs."""


def _has_old_work(plant: Plant, goal: Goal) -> bool:
    return any(x.production or x.batches for x in (goal.old, goal.pinned, plant.in_hand))


def _has_several_units(plant: Plant, _: Goal) -> bool:
    return len(plant.units) > 1


RUN_MOVES = (
    MoveKind(runs.resize_run, 12),
    MoveKind(runs.shift_runs, 12),
    MoveKind(runs.move_steps, 18),
    MoveKind(runs.relocate_steps, 12),
    MoveKind(runs.exchange_campaigns, 8),
    MoveKind(runs.exchange_steps, 4),
    MoveKind(runs.change_task, 8),
    MoveKind(runs.remove_runs, 2),
    MoveKind(parallel.change_unit, 6, _has_several_units),
    MoveKind(parallel.share_steps, 5, _has_several_units),
    MoveKind(parallel.exchange_units, 4, _has_several_units),
    MoveKind(runs.resize_batches, 12, lambda plant, _: any(unit.recipes for unit in plant.units)),
)
"""Each gets the state, a unit whose drafts are open, and a position among them."""
OTHER_MOVES = (
    MoveKind(trucks.reassign_trucks, 4, lambda plant, _: plant.orders, tidying_share=0),
    MoveKind(trucks.move_truck, 20, lambda plant, _: plant.orders),
    MoveKind(trucks.swap_trucks, 20, lambda plant, _: plant.orders),
    MoveKind(runs.add_run, 6),
    MoveKind(runs.restore_runs, 10, _has_old_work),
    MoveKind(pumping.add_cargo, 1, lambda plant, _: plant.barges),
    MoveKind(pumping.move_cargo, 1, lambda plant, _: plant.barges),
    MoveKind(pumping.move_pumping, 1, lambda plant, _: plant.barges),
    MoveKind(pumping.land_cargo, 1, lambda plant, _: any(x.aboard for x in plant.barges)),
    MoveKind(pumping.join_pumping, 0, lambda plant, _: plant.barges, tidying_share=10),
    MoveKind(trucks.spread_truck, 0, lambda plant, _: plant.orders, tidying_share=200),
    MoveKind(supplies.add_delivery, 2, lambda plant, _: plant.supplies),
    MoveKind(supplies.move_delivery, 6, lambda plant, _: plant.supplies),
    MoveKind(tank_changes.request_change, 0.3, lambda plant, _: plant.swings, tidying_share=4),
    MoveKind(tank_changes.withdraw_request, 2, lambda plant, _: plant.swings),
    MoveKind(pumping.toggle_transfer, 1, lambda plant, _: plant.transfer_kg),
)
"""Each gets the state alone."""
_RUN_MOVE_COUNT = len(RUN_MOVES)
REASSIGN_TRUCKS = [x.function for x in RUN_MOVES + OTHER_MOVES].index(trucks.reassign_trucks)


def move_shares(plant: Plant, goal: Goal, tidying: bool = False) -> dict[str, float]:
    """By name, in the order of `propose`."""
    return {
        x.function.__name__: bool(x.suits(plant, goal))
        * (x.tidying_share if tidying and x.tidying_share is not None else x.share)
        for x in RUN_MOVES + OTHER_MOVES
    }


def _switch(moves: Sequence[MoveKind], on_run: bool) -> Callable[[State, int, int, int], bool]:
    """Compiled code cannot index functions, so each link tries one and passes the rest on."""
    if not moves:
        return _no_move
    first, others = moves[0].function, _switch(moves[1:], on_run)

    def with_run(s: State, n: int, u: int, i: int) -> bool:
        return first(s, u, i) if n == 0 else others(s, n - 1, u, i)

    def without(s: State, n: int, u: int, i: int) -> bool:
        return first(s) if n == 0 else others(s, n - 1, u, i)

    return compiled(with_run if on_run else without)


@compiled
def _no_move(s: State, n: int, u: int, i: int) -> bool:
    return False


_run_move, _other_move = _switch(RUN_MOVES, True), _switch(OTHER_MOVES, False)


@compiled
def propose(s: State, move: int) -> bool:
    """Make a move on the working schedule. Says whether there is anything to evaluate."""
    choose_focus(s)
    if move >= _RUN_MOVE_COUNT:
        return _other_move(s, move - _RUN_MOVE_COUNT, move, move)
    n = focus_method(s, False)
    if n < 0:
        return False
    u = s.tasks[n].unit
    open_edit(s, u)
    i = focus_run(s, u)
    return i >= 0 and _run_move(s, move, u, i)
