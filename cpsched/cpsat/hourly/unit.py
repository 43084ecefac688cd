"""The rules that hold for each unit alone: its set-up, changeovers, campaigns and cleaning."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations, takewhile

from cpsched.cpsat.hourly.model import ChangeVar, Model, WorkVar
from cpsched.cpsat.terms import Expr, total, weighted
from cpsched.problem.production import FREE, PlantChangeover

# The set-up of a unit that has made nothing yet, and whose first changeover is partly done.
_UNDER_WAY = -1
# Up to this many products, every group of them gets a constraint. Of more, each alone does.
_FEW_PRODUCTS = 4


class Timeline:
    """A unit's products from the start of the scope on, with the fixed ones that bear on them.

    Attributes:
        last_grade: What the unit is set up for at first.
        last_end: The hour after the last one that made it.
        owed: The hours that its campaign still lacks.
        starting: The work that may start in each hour, in time order.
        until: The hour up to which this is all of the unit's work.
    """

    def __init__(self, m: Model, u: int) -> None:
        unit, hours = m.plant.units[u], m.scope.hours
        fixed = [x for x in m.background.work[u] if x.grade in unit.products]
        first = bisect_left(fixed, hours.start, key=lambda x: x.start)
        before = fixed[:first]
        self.last_grade = before[-1].grade if before else unit.last_grade
        self.last_end = before[-1].start + before[-1].hours if before else unit.free_from
        campaign = list(takewhile(lambda x: x.grade == self.last_grade, reversed(before)))
        exempt = len(campaign) == len(before) and self.last_grade == unit.last_grade
        least = (
            unit.campaign_owed if exempt else m.plant.grades[campaign[0].grade].min_campaign_steps
        )
        self.owed = max(0, least - sum(x.hours for x in campaign))
        if not before and (last := self.last_grade) is not None:
            begun = (unit.changeovers.get((last, g), x) != x for g, x in unit.opening.items())
            self.last_grade = _UNDER_WAY if any(begun) else last

        # Later work counts until any campaign that began in the scope is long enough.
        needed = max([self.owed, *(m.plant.grades[g].min_campaign_steps for g in unit.products)])
        work, self.until = list(m.work[u]), m.plant.steps
        for x in fixed[first:]:
            work.append(WorkVar(*x, 1))
            needed -= x.hours if x.start >= hours.stop else 0
            if needed < 0:
                self.until = x.start
                break
        self.starting: dict[int, list[WorkVar]] = defaultdict(list)
        for item in sorted(work, key=lambda x: x.start):
            self.starting[item.start].append(item)


def add_changes(m: Model, u: int, line: Timeline) -> None:
    """The unit's set-up flows through time, and from grade to grade along changeovers."""
    if _any_order(m, u):
        return
    # The first hour at which the unit can have finished with each grade that it may be set up for.
    finished = {line.last_grade: line.last_end}
    for hour, work in line.starting.items():
        for new in dict.fromkeys(x.grade for x in work):
            arrivals = []
            for old, since in finished.items():
                listed = None if old == new else sequence(m, u, old, new)
                if listed and hour - changeover(listed) >= since:
                    arrivals.append(m.boolean())
                    m.changes[u].append(ChangeVar(hour, old, new, arrivals[-1], listed))
            if arrivals:
                m.cp.add(total(arrivals) <= total(x.on for x in work if x.grade == new))
        for x in work:
            if isinstance(x.on, int):
                finished = {}
            finished[x.grade] = min(finished.get(x.grade, m.plant.steps), hour + x.hours)
    _keep_setups(m, u, line)


def _any_order(m: Model, u: int) -> bool:
    """Whether no rule or cost depends on which product follows which."""
    unit = m.plant.units[u]
    olds = [*unit.products, unit.last_grade]
    least = [unit.campaign_owed, *(m.plant.grades[g].min_campaign_steps for g in unit.products)]
    return not any(least) and all(
        sequence(m, u, old, new) == FREE for old in olds for new in unit.products if old != new
    )


def _keep_setups(m: Model, u: int, line: Timeline) -> None:
    """A product is made only while the unit is set up for it. In a changeover it is for none."""
    steps: dict[int | None, dict[int, list[Expr]]] = defaultdict(lambda: defaultdict(list))
    for change in m.changes[u]:
        steps[change.old][change.hour - changeover(change.listed)].append(-change.on)
        steps[change.new][change.hour].append(change.on)
    making: dict[int | None, dict[int, list[Expr]]] = defaultdict(lambda: defaultdict(list))
    for work in line.starting.values():
        for x in work:
            for hour in range(x.start, x.start + (1 if isinstance(x.on, int) else x.hours)):
                making[x.grade][hour].append(x.on)
    for g in dict.fromkeys([*steps, *making]):
        hours, setups = sorted(steps[g]), [int(g == line.last_grade)]
        for hour in hours:
            setups.append(m.boolean())
            m.cp.add(setups[-1] == setups[-2] + total(steps[g][hour]))
        for hour, literals in making[g].items():
            m.cp.add(total(literals) <= setups[bisect_right(hours, hour)])


def sequence(m: Model, u: int, old: int | None, new: int) -> PlantChangeover | None:
    """The changeover between two products, or None if the one may not follow the other."""
    unit = m.plant.units[u]
    if old == _UNDER_WAY:
        allowed = new == unit.last_grade or sequence(m, u, unit.last_grade, new)
        return unit.opening.get(new) if allowed else None
    if old is None:
        return FREE
    if m.scope.goal.cycle:
        wheel = m.scope.goal.wheel(unit.products)
        if old in wheel and (old, new) not in zip(wheel, wheel[1:] + wheel[:1], strict=True):
            return None
    return unit.changeovers.get((old, new))


def changeover(listed: PlantChangeover) -> int:
    """How long the unit is taken just before the new product."""
    return listed.steps


def one_at_a_time(m: Model, u: int) -> None:
    """No two runs or batches of a unit overlap."""
    if m.intervals[u]:
        m.cp.add_no_overlap(m.intervals[u])
    # The same for each hour, in the form that the linear relaxation can use.
    for literals in _by_hour(m.work[u]).values():
        if len(literals) > 1:
            m.cp.add_at_most_one(literals)


def _by_hour(work: Iterable[WorkVar]) -> dict[int, list[Expr]]:
    found = defaultdict(list)
    for x in work:
        for hour in range(x.start, x.start + x.hours):
            found[hour].append(x.on)
    return found


def min_campaign(m: Model, u: int, line: Timeline) -> None:
    """A changeover sets the hours that are owed, work pays them off, and the next must wait."""
    least = {g: m.plant.grades[g].min_campaign_steps for g in m.plant.units[u].products}
    most = max([line.owed, *least.values()])
    if not most:
        return
    arriving = defaultdict(list)
    for change in m.changes[u]:
        if (change.old, change.new) != (_UNDER_WAY, m.plant.units[u].last_grade):
            arriving[change.hour].append(change)
    owed = line.owed
    for hour, work in line.starting.items():
        worked, left = weighted((x.hours, x.on) for x in work), m.integer(most)
        changes = arriving[hour]
        m.cp.add(owed <= most * (1 - total(x.on for x in changes)))
        m.cp.add(left >= owed + weighted((least[x.new], x.on) for x in changes) - worked)
        owed = left


def cleaning(m: Model, u: int, line: Timeline) -> None:
    """The hours worked since the last long enough stop never pass `after_hours`."""
    rule = m.plant.units[u].cleaning
    if rule is None or not m.work[u]:
        return
    chosen = _by_hour(m.work[u])
    for run, on in m.runs.items():
        if run.unit == u and m.plant.waste and run.tank == m.plant.waste.tank:
            chosen[run.start].append(on)
    busy = m.background.busy[u].tolist()
    start, stop = min(chosen), min(m.plant.steps, max(chosen) + 1 + rule.steps)
    since, quiet = min(rule.worked, rule.after_steps), rule.stood
    for working in busy[m.plant.units[u].free_from : start]:
        quiet = 0 if working else quiet + 1
        since = 0 if quiet >= rule.steps else min(rule.after_steps, since + working)
    count: Expr = since
    for hour in range(start, stop):
        quiet = 0 if busy[hour] else quiet + 1
        grown = count + busy[hour] + total(chosen.get(hour, ()))
        count = m.integer(rule.after_steps)
        if quiet < rule.steps:
            m.cp.add(count >= grown)
            continue
        cleaned = m.boolean()
        m.cp.add(count >= grown - rule.after_steps * cleaned)
        for earlier in range(hour + 1 - rule.steps, hour + 1):
            if earlier in chosen:
                m.cp.add_at_most_one([cleaned, *chosen[earlier]])
    to_come = 0
    for working in busy[stop:]:
        if quiet >= rule.steps:
            break
        quiet, to_come = 0 if working else quiet + 1, to_come + working
    m.cp.add(count <= max(0, rule.after_steps - to_come))


def needed_changes(m: Model) -> None:
    """A unit changes into each group of products of which it alone must make one.

    The linear relaxation misses that, as it keeps a unit partly set up for every grade. It holds
    only for a model of the whole horizon with no fixed rows.
    """
    makers = defaultdict(set)
    for u, unit in enumerate(m.plant.units):
        outputs = (x.grade for recipe in unit.recipes for x in recipe.outputs)
        for g in (*(mode.grade for mode in unit.modes), *outputs):
            makers[g].add(u)
    for u, changes in m.changes.items():
        unit = m.plant.units[u]
        # A batch may also yield a grade as a by-product.
        others = [g for g in unit.products if g != unit.last_grade and changes and unit.modes]
        needed = {g for g in others if m.plant.grades[g].min_kg and makers[g] == {u}}
        sizes = range(1, len(others) + 1 if len(others) <= _FEW_PRODUCTS else 2)
        for group in (set(x) for size in sizes for x in combinations(others, size)):
            if group & needed:
                entries = (x.on for x in changes if x.new in group and x.old not in group)
                m.cp.add(total(entries) >= 1)
