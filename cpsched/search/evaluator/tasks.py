"""Finds or adds the task for a method and a choice of tanks.

Tasks are made as moves ask for them, and those that no schedule uses are made spare again. So
memory does not grow with the number of ways to combine a recipe's tanks.
"""

from cpsched.search.evaluator.state import State
from cpsched.search.native.tables import compiled

# A task is found by going through its method's, so the lists are cleared after so many new ones.
TASKS_BETWEEN_SWEEPS = 256


@compiled
def _has_new_tanks(s: State, n: int) -> bool:
    port, ports = 0, s.tasks[n].ports_to - s.tasks[n].ports_from
    while port < ports and s.task_tanks[n, port] == s.new_tanks[port]:
        port += 1
    return port == ports


@compiled
def task_for(s: State, m: int) -> int:
    """The task of method `m` with the tanks in `new_tanks`. With no room for it, the first."""
    n, pool, method = m, s.task_pool, s.tasks[m]
    while n >= 0:
        if _has_new_tanks(s, n):
            return n
        n = s.tasks[n].next
    pool.added += 1
    if pool.spare >= 0:
        n, pool.spare = pool.spare, s.tasks[pool.spare].next
    elif pool.end < len(s.tasks):
        n, pool.end = pool.end, pool.end + 1
    else:
        return m
    s.tasks[n] = method
    method.next = n
    for port in range(method.ports_to - method.ports_from - 1, -1, -1):
        s.task_tanks[n, port] = s.new_tanks[port]
        if s.port_data[method.ports_from + port].after_steps:
            s.tasks[n].tank = s.new_tanks[port]
    return n


@compiled
def sweep_tasks(s: State) -> None:
    """Between two moves, make spare what neither the present nor the best schedule uses."""
    pool = s.task_pool
    for n in range(pool.end):
        s.tasks[n].in_use, s.tasks[n].next = n < pool.kept, -1
    for u in range(len(s.units)):
        for i in range(s.units[u].runs):
            s.tasks[s.runs[u, i].task].in_use = True
        for i in range(s.best_units[u].runs):
            s.tasks[s.best_runs[u, i].task].in_use = True
    pool.spare, pool.added = -1, 0
    for n in range(pool.end):
        task = s.tasks[n]
        if not task.in_use:
            task.next, pool.spare = pool.spare, n
        elif n != task.method:
            task.next, s.tasks[task.method].next = s.tasks[task.method].next, n
