"""Moves on barges and transfers. Each says if it changed anything."""

from cpsched.search.evaluator.booking import book_transfer, set_pump
from cpsched.search.evaluator.journal import remember
from cpsched.search.evaluator.state import State
from cpsched.search.moves.chance import about_hours, between, chance
from cpsched.search.native.tables import address_of, compiled, size_of


@compiled
def _find_pump(s: State, b: int, loading: bool, g: int) -> int:
    """A random free step (-1), step in use (-2) or step with a grade, that may change; or -1."""
    barge = s.barge_data[b]
    first = barge.loads_from if loading else barge.discharges_from
    steps = (barge.discharges_from if loading else barge.discharges_to) - first
    offset = between(s, 0, steps)
    for i in range(steps):
        p = first + (offset + i) % steps
        k = s.pumps[p].tank
        suits = g == -1 if k < 0 else g == -2 or s.tank_data[k].grade == g
        if suits and not s.pumps[p].pinned:
            return p
    return -1


@compiled
def _tank_for(s: State, g: int, onsite: bool) -> int:
    grade = s.grade_data[g]
    first, end = (
        (grade.tanks_from, grade.onsite_to) if onsite else (grade.onsite_to, grade.tanks_to)
    )
    return s.tanks_by_grade[between(s, first, end)] if first < end else -1


@compiled
def _some_barge(s: State, used: bool) -> int:
    b = between(s, 0, len(s.barge_data))
    for _ in range(len(s.barge_data) * used):
        if s.loaded[b].count or s.barge_data[b].under_way:
            break
        b = between(s, 0, len(s.barge_data))
    return b


@compiled
def _add_step(s: State, b: int, source: int, target: int) -> bool:
    load, discharge = _find_pump(s, b, True, -1), _find_pump(s, b, False, -1)
    if min(load, discharge, source, target) < 0:
        return False
    set_pump(s, load, source)
    set_pump(s, discharge, target)
    return True


@compiled
def add_cargo(s: State) -> bool:
    """A step or a few of one grade, on any barge."""
    g = s.focus.grade if s.focus.grade >= 0 else between(s, 0, len(s.grades))
    b, added = _some_barge(s, chance(s, 0.4)), False
    source, target = _tank_for(s, g, True), _tank_for(s, g, False)
    for _ in range(1 + about_hours(s, 0.7)):
        added |= _add_step(s, b, source, target)
    return added


@compiled
def move_cargo(s: State) -> bool:
    """Take a step of a barge's cargo, or all of it, off or onto another barge."""
    b, moved = _some_barge(s, True), False
    other = _some_barge(s, chance(s, 0.5)) if chance(s, 0.6) else -1
    for _ in range(1 if chance(s, 0.6) else s.loaded[b].count):
        load = _find_pump(s, b, True, -2)
        if load < 0:
            break
        source = s.pumps[load].tank
        g = s.tank_data[source].grade
        discharge = _find_pump(s, b, False, g)
        set_pump(s, load, -1)
        if discharge >= 0:
            target = s.pumps[discharge].tank
            set_pump(s, discharge, -1)
            if other >= 0:
                _add_step(s, other, _tank_for(s, g, True), target)
        moved = True
    return moved


@compiled
def move_pumping(s: State) -> bool:
    """Load or discharge in another step or at another tank. Alone, that may mend a balance."""
    b, loading = _some_barge(s, True), chance(s, 0.5)
    p = _find_pump(s, b, loading, -2)
    lone = s.totals.barge_penalty > 0 and chance(s, 0.5)
    like = _find_pump(s, b, not loading, -2) if lone else p
    new = _find_pump(s, b, loading, -1) if lone or chance(s, 0.5) else p
    if min(like, new) < 0:
        return False
    k = s.pumps[like].tank
    if lone or new == p or chance(s, 0.3):
        k = _tank_for(s, s.tank_data[k].grade, loading)
    if p >= 0 and (not lone or chance(s, 0.5)):
        set_pump(s, p, -1)
    if s.pumps[new].old_tank >= 0 and chance(s, 0.5):
        k = s.pumps[new].old_tank
    set_pump(s, new, k)
    return True


@compiled
def land_cargo(s: State) -> bool:
    """Discharge for one step more or less, from a barge that has cargo at the start."""
    b, g = _some_barge(s, True), between(s, 0, len(s.grades))
    for _ in range(len(s.grades)):
        g = g if s.aboard_kg[b, g] else (g + 1) % len(s.grades)
    more = chance(s, 0.7)
    p = _find_pump(s, b, False, -1 if more else g)
    if p < 0 or not s.aboard_kg[b, g]:
        return False
    set_pump(s, p, _tank_for(s, g, False) if more else -1)
    return True


@compiled
def join_pumping(s: State) -> bool:
    """Move a step of pumping next to another of its grade, at that one's tank."""
    b, loading = _some_barge(s, True), chance(s, 0.5)
    p = _find_pump(s, b, loading, -2)
    if p < 0:
        return False
    barge, new = s.barge_data[b], _find_pump(s, b, loading, s.tank_data[s.pumps[p].tank].grade)
    first = barge.loads_from if loading else barge.discharges_from
    end = barge.discharges_from if loading else barge.discharges_to
    k, direction = s.pumps[new].tank, 1 if chance(s, 0.5) else -1
    while first <= new < end and s.pumps[new].tank == k and new != p:
        new += direction
    if not first <= new < end or s.pumps[new].pinned:
        return False
    set_pump(s, p, s.pumps[new].tank)
    set_pump(s, new, k)
    return True


@compiled
def toggle_transfer(s: State) -> bool:
    """Stop a step of transfer, start one, or both."""
    i = between(s, 0, len(s.transfers))
    for _ in range(len(s.transfers) * (s.totals.transfers > 0 and chance(s, 0.5))):
        i = i if s.transfers[i].on else (i + 1) % len(s.transfers)
    transfer = s.transfers[i]
    if transfer.pinned:
        return False
    if transfer.on:
        book_transfer(s, i, -1)
        if transfer.old or chance(s, 0.7):
            return True
    if not transfer.old:
        g = s.focus.grade if s.focus.grade >= 0 else between(s, 0, len(s.grades))
        remember(s, address_of(transfer), size_of(transfer))
        transfer.source, transfer.target = _tank_for(s, g, True), _tank_for(s, g, True)
        transfer.step = max(s.plant.now, s.focus.step - about_hours(s, s.params.aim_hours / 2))
        k = transfer.source if chance(s, 0.5) else transfer.target
        if transfer.source == transfer.target:
            return False
        transfer.step = max(transfer.step, s.tank_steps[k, transfer.step].released)
    for j in range(len(s.transfers)):
        other = s.transfers[j]
        same = other.source == transfer.source and other.target == transfer.target
        if other.on and same and other.step == transfer.step:
            return False
    if transfer.step >= s.plant.steps:
        return False
    book_transfer(s, i, 1)
    return True
