"""Chooses the tanks of a task, one input or output at a time."""

from cpsched.search.evaluator.flows import day_of
from cpsched.search.evaluator.state import State
from cpsched.search.evaluator.swings import in_use
from cpsched.search.evaluator.tasks import task_for
from cpsched.search.moves.chance import between, chance
from cpsched.search.native.tables import compiled


@compiled
def level_before(s: State, k: int, t: int) -> int:
    """At the start of the step's day."""
    level = s.tanks[k].opening_kg
    for d in range(day_of(s, t)):
        level += s.tank_days[k, d].net_kg
    return level


@compiled
def some_tank(s: State, g: int, t: int, drawn: bool) -> int:
    """An on-site tank of the grade. One that is in use then, or has more to draw, is likelier."""
    first, end = s.grade_data[g].tanks_from, s.grade_data[g].onsite_to
    k = s.tanks_by_grade[between(s, first, end)]
    for _ in range(end - first - 1):
        if drawn and chance(s, s.params.fuller_tank):
            other = s.tanks_by_grade[between(s, first, end)]
            k = other if level_before(s, other, t) > level_before(s, k, t) else k
        elif not in_use(s, k, t) and chance(s, s.params.tank_in_use):
            k = s.tanks_by_grade[between(s, first, end)]
    return k


@compiled
def routed(s: State, m: int, t: int, like: int) -> int:
    """A task of method `m` for about step `t`. It keeps what tanks it can of task `like`."""
    method, focus = s.tasks[m], s.focus
    for p in range(method.ports_from, method.ports_to):
        g, drawn, k = s.port_data[p].grade, s.port_data[p].after_steps == 0, -1
        for q in range(s.tasks[like].ports_from, s.tasks[like].ports_to) if like >= 0 else range(0):
            if s.port_data[q].grade == g and (s.port_data[q].after_steps == 0) == drawn:
                k = s.task_tanks[like, q - s.tasks[like].ports_from]
        if k < 0 and g == focus.grade and focus.tank >= 0 and chance(s, 0.5):
            k = focus.tank if s.tank_data[focus.tank].onsite else -1
        s.new_tanks[p - method.ports_from] = some_tank(s, g, t, drawn) if k < 0 else k
    return task_for(s, m)


@compiled
def _other_tanks(s: State, p: int) -> int:
    grade = s.grade_data[s.port_data[p].grade]
    return grade.onsite_to - grade.tanks_from - 1


@compiled
def varied(s: State, n: int, t: int) -> int:
    """The task with one other tank, or another method for the same grade; itself if it has none."""
    task, port = s.tasks[n], -1
    methods = choices = task.like_to - task.like_from - 1
    for p in range(task.ports_from, task.ports_to):
        choices += _other_tanks(s, p)
    if not choices:
        return n
    pick = between(s, 0, choices)
    if pick < methods:
        return routed(s, task.like_from + pick + (task.like_from + pick >= task.method), t, n)
    pick -= methods
    for p in range(task.ports_from, task.ports_to):
        s.new_tanks[p - task.ports_from] = k = s.task_tanks[n, p - task.ports_from]
        others = _other_tanks(s, p)
        if (port < 0 and pick < others) or (k == s.focus.tank and others and chance(s, 0.7)):
            port = p
        pick -= others
    grade = s.grade_data[s.port_data[port].grade]
    k = s.tanks_by_grade[between(s, grade.tanks_from, grade.onsite_to - 1)]
    if k == s.new_tanks[port - task.ports_from]:
        k = s.tanks_by_grade[grade.onsite_to - 1]
    s.new_tanks[port - task.ports_from] = k
    return task_for(s, task.method)
