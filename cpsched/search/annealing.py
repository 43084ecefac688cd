"""The compiled loop: simulated annealing, with a weight on each rule, subject and day."""

from cpsched.search.evaluator.booking import book_transfer, set_pump, set_truck
from cpsched.search.evaluator.breaches import RULE_COUNT
from cpsched.search.evaluator.journal import settle
from cpsched.search.evaluator.state import HUGE, State
from cpsched.search.evaluator.totals import evaluate
from cpsched.search.moves.assignment import assign_trucks
from cpsched.search.moves.catalogue import REASSIGN_TRUCKS, propose
from cpsched.search.moves.chance import chance, exponential, uniform
from cpsched.search.native.tables import compiled, copy_bytes


@compiled
def _book_start(s: State) -> None:
    """Book what Python has put in the `new_...` tables. Its runs are in the drafts."""
    for o in range(len(s.trucks)):
        set_truck(s, o, s.new_trucks[o].hour, s.new_trucks[o].tank)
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
        row, d = found.subject * RULE_COUNT + found.rule, found.hour // 24
        weight = s.weights[row, d] * (1 + annealing.weight_growth)
        s.weights[row, d] = min(weight, s.params.most_weight)
        total += s.params.breach_fixed + found.amount
    return total


def anneal(s: State, moves: int) -> None:
    """Try this many moves. Before the first, book a start that waits to be loaded."""
    annealing, totals = s.annealing, s.totals
    for done in range(-1, moves):
        # Review: list the breaches, change the weights, and evaluate with the new ones.
        if done < 0 or annealing.moves >= annealing.next_review:
            if annealing.loading:
                _book_start(s)
            for reweighted in range(2):
                annealing.recording, annealing.breaches = True, 0
                if totals.penalty or done < 0:
                    evaluate(s)
                    settle(s, True)
                annealing.recording = annealing.loading = False
                if not reweighted:
                    broken = _update_weights(s)
                    if broken and broken < annealing.best_breach:
                        annealing.best_breach = broken
                        _keep_as_best(s)
            wait = max(s.params.review_moves, s.params.review_moves_a_breach * annealing.breaches)
            annealing.next_review = annealing.moves + wait
        if not totals.penalty and totals.objective < annealing.best_objective:
            annealing.best_objective, annealing.best_breach = totals.objective, 0.0
            annealing.best_is_current = True
            if annealing.first_only:
                break
        if done < 0 or done == moves - 1:
            continue

        annealing.moves += 1
        move, draw = 0, uniform(s)
        while s.move_counts[move].share < draw:
            move += 1
        price, holding_cost = annealing.breach_price, totals.holding_cost
        before = totals.objective + price * totals.penalty
        limit = before + annealing.temperature * exponential(s)
        for g in range(len(s.grades)):
            s.disturbed[g].first, s.disturbed[g].end = HUGE, -HUGE
        accepted = False
        if propose(s, move):
            if move != REASSIGN_TRUCKS:
                evaluate(s)
            after = totals.objective + price * totals.penalty
            # Trucks are assigned again only where that might save the move.
            hope = after - price * totals.truck_penalty
            if totals.holding_cost > holding_cost and chance(s, s.params.hopeful_share):
                hope -= totals.holding_cost - holding_cost
            if move == REASSIGN_TRUCKS or (hope <= limit < after and assignable(s)):
                assign_trucks(s, move != REASSIGN_TRUCKS)
                evaluate(s)
                after = totals.objective + price * totals.penalty
                s.move_counts[move].assigned += 1
            accepted = after <= limit
            if accepted and annealing.best_is_current and (totals.penalty or after > before):
                _keep_as_best(s)
            s.move_counts[move].tried += 1
            s.move_counts[move].accepted += accepted and after != before
        for u in range(len(s.units)):
            s.edits[u].open = False
        settle(s, accepted)
    if annealing.best_is_current:
        _keep_as_best(s)


@compiled
def assignable(s: State) -> bool:
    for g in range(len(s.grades)):
        if s.disturbed[g].end >= 0 and s.grade_data[g].orders_from < s.grade_data[g].orders_to:
            return True
    return False
