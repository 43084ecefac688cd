"""The compiled loop: simulated annealing, with a weight on each rule, subject and day."""

from cpsched.search.evaluator.booking import book_transfer, list_delivery, set_pump, set_truck
from cpsched.search.evaluator.breaches import weight_row
from cpsched.search.evaluator.fields import HUGE
from cpsched.search.evaluator.flows import book_flow, day_of
from cpsched.search.evaluator.journal import settle
from cpsched.search.evaluator.resources import take
from cpsched.search.evaluator.state import State
from cpsched.search.evaluator.tasks import TASKS_BETWEEN_SWEEPS, sweep_tasks
from cpsched.search.evaluator.totals import evaluate
from cpsched.search.moves.assignment import assign_trucks
from cpsched.search.moves.catalogue import REASSIGN_TRUCKS, propose
from cpsched.search.moves.chance import chance, exponential, uniform
from cpsched.search.moves.prospects import delay_in_reach, might_gain
from cpsched.search.moves.tank_changes import withdraw_implied_requests
from cpsched.search.native.tables import compiled, copy_bytes


@compiled
def _book_start(s: State) -> None:
    """Book what Python has put in the `new_...` tables. Its runs are in the drafts."""
    for i in range(len(s.receipt_data)):
        receipt = s.receipt_data[i]
        book_flow(s, receipt.tank, receipt.step, receipt.step + 1, receipt.volume_kg, 1, 0)
    for b in range(len(s.barge_data)):
        barge = s.barge_data[b]
        take(s, s.plant.berths, barge.berth_from, barge.berth_to, barge.under_way)
        take(s, s.plant.jetty_slots, 0, 1, barge.under_way)
    listed, s.totals.deliveries = s.totals.deliveries, 0
    for _ in range(listed):
        list_delivery(s)
    for o in range(len(s.trucks)):
        set_truck(s, o, s.new_trucks[o].step, s.new_trucks[o].tank)
    for p in range(len(s.pumps)):
        set_pump(s, p, s.new_pumps[p])
    for i in range(len(s.transfers)):
        if s.transfers[i].on:
            book_transfer(s, i, 1)


@compiled
def _keep_as_best(s: State) -> None:
    copy_bytes(s.journal.best, s.journal.accepted, s.journal.size)
    s.annealing.best_is_current = False


@compiled
def _update_weights(s: State) -> float:
    """Make the breaches that were recorded dearer, and all else cheaper. Gives their total."""
    annealing, total = s.annealing, 0.0
    if annealing.weight_decay:
        for row in range(len(s.weights)):
            for d in range(s.plant.days):
                s.weights[row, d] -= (s.weights[row, d] - 1.0) * annealing.weight_decay
    for i in range(min(annealing.breaches, len(s.breaches))):
        found = s.breaches[i]
        row, d = weight_row(s, found.rule, found.subject), day_of(s, found.step)
        weight = s.weights[row, d] * (1 + annealing.weight_growth)
        s.weights[row, d] = min(weight, s.params.most_weight)
        total += s.params.breach_fixed + found.amount
    return total


@compiled
def _review(s: State, first: bool) -> None:
    """List the breaches, change the weights, and evaluate with the new ones."""
    annealing = s.annealing
    if annealing.loading:
        _book_start(s)
    for reweighted in range(2):
        annealing.recording, annealing.breaches = True, 0
        if s.totals.penalty or first:
            evaluate(s)
            settle(s, True)
        annealing.recording = False
        if annealing.loading:
            withdraw_implied_requests(s)
            annealing.loading = False
        if not reweighted:
            broken = _update_weights(s)
            if broken and broken < annealing.best_breach:
                annealing.best_breach = broken
                _keep_as_best(s)
    wait = max(s.params.review_moves, s.params.review_moves_a_breach * annealing.breaches)
    annealing.next_review = annealing.moves + wait


@compiled
def _is_allowed(s: State, pins_broken: int) -> bool:
    """Some moves are refused at any temperature."""
    annealing, totals = s.annealing, s.totals
    if annealing.tidying and (totals.penalty or totals.price > annealing.most_price):
        return False
    if annealing.tidying and totals.differences > annealing.most_differences:
        return False
    return totals.pins_broken <= pins_broken


@compiled
def _try_move(s: State) -> None:
    annealing, totals = s.annealing, s.totals
    move, draw = 0, uniform(s)
    while s.move_counts[move].share < draw:
        move += 1
    price, holding_cost, pins = annealing.breach_price, totals.holding_cost, totals.pins_broken
    before = totals.objective + price * totals.penalty
    limit = annealing.limit = before + annealing.temperature * exponential(s)
    for g in range(len(s.grades)):
        s.disturbed[g].first, s.disturbed[g].end = HUGE, -HUGE
    accepted = False
    if propose(s, move):
        if move != REASSIGN_TRUCKS:
            evaluate(s)
        after = totals.objective + price * totals.penalty
        # Trucks are assigned again only where that might save the move.
        optimistic_cost = after
        if totals.holding_cost > holding_cost and chance(s, s.params.optimistic_share):
            optimistic_cost -= totals.holding_cost - holding_cost
        refused = limit < after and totals.pins_broken <= pins and not annealing.tidying
        refused &= not len(s.round_data)
        # Until a schedule is valid, the time is better spent on its breaches.
        punctual = 0.0 if annealing.first_only else s.params.punctual_share
        if refused and (s.focus.on_order or chance(s, punctual)):
            optimistic_cost -= delay_in_reach(s)
        if move == REASSIGN_TRUCKS or (refused and might_gain(s, optimistic_cost - limit)):
            assign_trucks(s, move != REASSIGN_TRUCKS)
            evaluate(s)
            after = totals.objective + price * totals.penalty
            s.move_counts[move].assigned += 1
        accepted = after <= limit and _is_allowed(s, pins)
        if accepted and annealing.best_is_current and (totals.penalty or after > before):
            _keep_as_best(s)
        s.move_counts[move].tried += 1
        s.move_counts[move].accepted += accepted and after != before
    for u in range(len(s.units)):
        s.edits[u].open = False
    settle(s, accepted)


def anneal(s: State, moves: int) -> None:
    """Try this many moves. Before the first, book a start that waits to be loaded."""
    annealing, totals = s.annealing, s.totals
    for done in range(-1, moves):
        if done < 0 or annealing.moves >= annealing.next_review:
            _review(s, done < 0)
        if not totals.penalty and totals.objective < annealing.best_objective:
            annealing.best_objective, annealing.best_breach = totals.objective, 0.0
            annealing.best_is_current = True
            if annealing.first_only:
                break
        if s.task_pool.added > TASKS_BETWEEN_SWEEPS:
            sweep_tasks(s)
        if 0 <= done < moves - 1:
            annealing.moves += 1
            _try_move(s)
    if annealing.best_is_current:
        _keep_as_best(s)
