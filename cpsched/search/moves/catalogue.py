"""The list of moves, and how often each is tried."""

from cpsched.problem.plant import Plant
from cpsched.search.evaluator.state import State
from cpsched.search.goal import Goal
from cpsched.search.moves import pumping, runs, trucks
from cpsched.search.moves.editing import open_edit
from cpsched.search.moves.focus import choose_focus, focus_run, focus_task
from cpsched.search.native.tables import compiled


def move_shares(plant: Plant, goal: Goal) -> dict[str, float]:
    """In the order of `propose`. A move that cannot apply to the plant gets no share."""
    batches = any(unit.recipes for unit in plant.units)
    orders, barges = bool(plant.orders), bool(plant.barges)
    return {
        "resize_run": 12,
        "shift_runs": 12,
        "move_hours": 18,
        "relocate_hours": 12,
        "exchange_campaigns": 8,
        "change_task": 8,
        "remove_runs": 2,
        "change_unit": 8 * (len(plant.units) > 1),
        "resize_batches": 12 * batches,
        "add_run": 6,
        "restore_runs": 10 * bool(goal.change_cost or not goal.free),
        "move_truck": 20 * orders,
        "swap_trucks": 20 * orders,
        "reassign_trucks": 4 * orders,
        "add_cargo": 1 * barges,
        "move_cargo": 1 * barges,
        "move_pumping": 1 * barges,
        "toggle_transfer": 1 * bool(plant.transfer_kg),
    }


ADD_RUN, RESTORE_RUNS, MOVE_TRUCK, SWAP_TRUCKS, REASSIGN_TRUCKS = range(9, 14)


@compiled
def propose(s: State, move: int) -> bool:
    """Make a move on the working schedule. Says whether there is anything to evaluate."""
    choose_focus(s)
    if move <= RESTORE_RUNS:
        n = focus_task(s, move == ADD_RUN)
        if n < 0:
            return False
        u = s.task_data[n].unit
        open_edit(s, u)
        if move >= ADD_RUN:
            return runs.add_run(s, u, n) if move == ADD_RUN else runs.restore_runs(s, u)
        i = focus_run(s, u)
        if i < 0:
            return False
        if move == 0:
            return runs.resize_run(s, u, i)
        if move == 1:
            return runs.shift_runs(s, u, i)
        if move == 2:
            return runs.move_hours(s, u, i)
        if move == 3:
            return runs.relocate_hours(s, u, i)
        if move == 4:
            return runs.exchange_campaigns(s, u, i)
        if move == 5:
            return runs.change_task(s, u, i)
        if move == 6:
            return runs.remove_runs(s, u, i)
        return runs.change_unit(s, u, i) if move == 7 else runs.resize_batches(s, u, i)
    if move == MOVE_TRUCK:
        return trucks.move_truck(s)
    if move == SWAP_TRUCKS:
        return trucks.swap_trucks(s)
    if move == REASSIGN_TRUCKS:
        return trucks.reassign_trucks(s)
    if move == 14:
        return pumping.add_cargo(s)
    if move == 15:
        return pumping.move_cargo(s)
    return pumping.move_pumping(s) if move == 16 else pumping.toggle_transfer(s)
