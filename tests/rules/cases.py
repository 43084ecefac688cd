"""For every rule, a tiny case that just keeps it and one that just breaks it.

The plant lasts one Monday. Holding costs 1 a tonne, so a cost is the closing stock: 121 t at the
start, plus what is made, less what is picked up.
"""

import copy
from typing import NamedTuple

from cpsched import Instance, Schedule

PLANT = {
    "start": "2027-03-01",
    "days": 1,
    "grades": [
        {"name": "P", "rate": 10, "holding_cost": 1},
        {"name": "Q", "rate": 8, "holding_cost": 1},
        {"name": "W", "rate": 2, "holding_cost": 1},
    ],
    "tanks": [
        {"name": "P1", "grade": "P", "capacity": 100, "initial": 60, "test_hours": 3},
        {"name": "P2", "grade": "P", "capacity": 100, "initial": 20, "test_hours": 3},
        {"name": "Q1", "grade": "Q", "capacity": 100, "initial": 20, "test_hours": 3},
        {"name": "W1", "grade": "W", "capacity": 10, "initial": 1},
        {"name": "Far", "grade": "P", "site": "offsite", "capacity": 100, "initial": 20},
    ],
    "unit": {
        "last_grade": "P",
        "changeovers": [{"from": "P", "to": "Q", "idle_hours": 1, "waste_hours": 2, "cost": 7}],
    },
    "waste": {"grade": "W", "blend_into": "P", "blend_rate": 0.5},
    "transfer_rate": 5,
    "gantry": {},
    "jetty": {},
    "calendar": {},
    "barges": [
        {
            "name": name,
            "capacity": 20,
            "rate": 10,
            "fixed_cost": 100,
            "cost_per_tonne": 2,
            "load": {"from": start, "to": start + 4},
            "discharge": {"from": 12, "to": 16},
        }
        for name, start in (("b1", 2), ("b2", 6))
    ],
    "orders": [
        {"id": name, "grade": "P", "volume": 15, "from": 4, "to": 10, "firm": False}
        for name in ("o1", "o2")
    ],
}


def plant(changes=(), base=PLANT):
    """`base`, with values set by paths such as `tanks.0.capacity`. A list can grow by one."""
    data = copy.deepcopy(base)
    for path, value in dict(changes).items():
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        node = data
        for key in parents:
            node = node[key]
        if last == len(node):
            node.append(None)
        node[last] = copy.copy(value)
    return Instance.from_dict(data)


def run(tank, start, hours=1, **more):
    return "production", {"tank": tank, "start": start, "hours": hours, **more}


def move(source, target, start):
    return "transfers", {"from": source, "to": target, "start": start}


def load(barge, start, hours=1, tank="P1"):
    return "loads", {"barge": barge, "tank": tank, "start": start, "hours": hours}


def land(barge, start, hours=1):
    return "discharges", {"barge": barge, "tank": "Far", "start": start, "hours": hours}


def lift(order, tank, start):
    return "pickups", {"order": order, "tank": tank, "start": start}


def schedule(rows):
    data = {}
    for table, row in rows:
        data.setdefault(table, []).append(row)
    return Schedule.from_dict(data)


class Case(NamedTuple):
    rule: str
    cost: float
    changes: dict
    rows: list
    broken_rows: list | None = None
    broken_changes: dict | None = None


TO_Q = [run("W1", 1, 2), run("Q1", 3)]
ONE = [lift("o1", "P1", 4)]
TWO = [lift("o1", "P1", 4), lift("o2", "P2", 4)]
VOYAGE = [load("b1", 2), land("b1", 12)]
VOYAGES = [*VOYAGE, load("b2", 6), land("b2", 12)]


def window(start, stop):
    return [{"from": start, "to": stop}]


def limit(rule, cost, path, kept, broken, rows):
    """The same rows against a limit that just allows them, and one that just does not."""
    return Case(rule, cost, {path: kept}, rows, None, {path: broken})


CASES = [
    Case("horizon", 131, {}, [run("P1", 23)], [run("P1", 23, 2)]),
    Case("horizon", 131, {}, [run("P1", 0)], [run("P1", -1, 2)]),
    Case("route", 131, {}, [run("P1", 0)], [run("Far", 0)]),
    Case("route", 121, {}, [move("P1", "P2", 0)], [move("P1", "Q1", 0)]),
    Case("route", 121, {}, [move("P1", "P2", 0)], [move("P1", "Far", 0)]),
    Case("route", 106, {}, ONE, [lift("o1", "Q1", 4)]),
    Case("route", 241, {}, VOYAGE, [load("b1", 2, tank="Far"), land("b1", 12)]),
    limit("route", 121, "transfer_rate", 5, None, [move("P1", "P2", 0)]),
    Case("one-at-a-time", 141, {}, [run("P1", 0), run("P2", 1)], [run("P1", 0), run("P2", 0)]),
    limit("rate", 127, "grades.0.other_rates", [6], [7], [run("P1", 0, rate=6)]),
    limit("downtime", 131, "unit.downtime", window(0, 5), window(0, 6), [run("P1", 5)]),
    limit("downtime", 140, "unit.downtime", window(0, 1), window(0, 2), TO_Q),
    Case("sequence", 129, {"unit.last_grade": "Q"}, [run("Q1", 9)], [run("P1", 9)]),
    Case("changeover", 140, {}, TO_Q, [run("W1", 0, 2), run("Q1", 2)]),
    Case("waste", 140, {}, TO_Q, [run("W1", 1, 2), run("Q1", 4)]),
    Case("waste", 140, {}, TO_Q, [*TO_Q, run("W1", 23)]),
    limit("handshake", 131, "grades.0.min_production", 10, 10.001, [run("P1", 0)]),
    limit("handshake", 131, "grades.0.max_production", 10, 9.999, [run("P1", 0)]),
    limit("stock", 61, "orders.0.volume", 60, 60.001, ONE),
    # Two hours take the waste tank's one tonne along, and the third finds it dry.
    limit("ullage", 151, "tanks.0.capacity", 91, 90.999, [run("P1", 0, 3)]),
    limit("ullage", 140, "tanks.3.capacity", 5, 4.999, TO_Q),
    Case("test-hold", 116, {}, [run("P1", 0), *ONE], [run("P1", 1), *ONE]),
    Case(
        "test-hold",
        131,
        {},
        [run("P2", 0), move("P1", "P2", 4)],
        [run("P2", 0), move("P1", "P2", 3)],
    ),
    limit("test-hold", 106, "tanks.0.held_until", 4, 5, ONE),
    limit("outage", 106, "tanks.0.outages", window(5, 9), window(4, 9), ONE),
    # Blending is due in hour 1, and no longer in hour 2.
    limit("outage", 151, "tanks.3.outages", window(2, 3), window(1, 2), [run("P1", 0, 3)]),
    limit("final-stock", 106, "tanks.0.min_final", 45, 45.001, ONE),
    Case(
        "transfer", 121, {}, [move("P1", "P2", 0), move("P2", "P1", 0)], [move("P1", "P2", 0)] * 2
    ),
    Case("barge-window", 241, {}, [load("b1", 5), land("b1", 15)], [load("b1", 6), land("b1", 15)]),
    Case("barge-window", 241, {}, VOYAGE, [load("b1", 2), land("b1", 11)]),
    Case(
        "barge-line",
        261,
        {},
        [load("b1", 2), load("b1", 3, tank="P2"), land("b1", 12, 2)],
        [load("b1", 2), load("b1", 2, tank="P2"), land("b1", 12, 2)],
    ),
    limit(
        "barge-capacity",
        261,
        "barges.0.capacity",
        20,
        19.999,
        [load("b1", 2, 2), land("b1", 12, 2)],
    ),
    Case("barge-balance", 241, {}, VOYAGE, [load("b1", 2, 2), land("b1", 12)]),
    limit("jetty-berths", 361, "barges.0.load.to", 6, 7, VOYAGES),
    limit("jetty-slots", 361, "jetty.slots", 2, 1, VOYAGES),
    Case("order-once", 106, {"orders.0.firm": True}, ONE, []),
    Case("order-once", 106, {}, ONE, [*ONE, lift("o1", "P1", 5)]),
    Case("order-window", 106, {}, [lift("o1", "P1", 9)], [lift("o1", "P1", 10)]),
    Case("order-window", 106, {}, ONE, [lift("o1", "P1", 3)]),
    limit("onsite-only", 106, "orders.0.onsite_only", False, True, [lift("o1", "Far", 4)]),
    limit("calendar", 106, "calendar.holidays", ["2027-03-02"], ["2027-03-01"], ONE),
    limit("calendar", 106, "calendar.loading_days", ["mon"], ["sun"], [lift("o1", "Far", 4)]),
    limit("gantry-bays", 91, "gantry.bays", 2, 1, TWO),
    limit("gantry-slots", 91, "gantry.slots_per_day", 2, 1, TWO),
    # 13.355 + 1.644854 × 1 is 14.999854, which rounds up to 15 t.
    limit(
        "service-level",
        106,
        "grades.0.forecast",
        {"mean": 13.355, "std": 1},
        {"mean": 13.356, "std": 1},
        ONE,
    ),
]
