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

# A reactor turns feed into crude, and a column and a still turn crude into fine. Only fine costs.
SITE = {
    "start": "2027-03-01",
    "days": 1,
    "grades": [
        {"name": "feed", "holding_cost": 0},
        {"name": "crude", "holding_cost": 0},
        {"name": "fine", "holding_cost": 1},
    ],
    "tanks": [
        {"name": "F1", "grade": "feed", "capacity": 100, "initial": 50},
        {"name": "C1", "grade": "crude", "capacity": 100, "initial": 20, "tested": False},
        {"name": "P1", "grade": "fine", "capacity": 100},
    ],
    "units": [
        {
            "name": "reactor",
            "recipes": [
                {
                    "name": "react",
                    "hours": 3,
                    "min_size": 10,
                    "max_size": 40,
                    "cost": 5,
                    "inputs": [{"grade": "feed", "fraction": 1}],
                    "outputs": [{"grade": "crude", "fraction": 0.75}],
                }
            ],
        },
        *(
            {
                "name": name,
                "makes": [
                    {"grade": "fine", "rate": 10, "inputs": [{"grade": "crude", "fraction": 1}]}
                ],
            }
            for name in ("column", "still")
        ),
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
        node[last] = copy.deepcopy(value)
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


def batch(start, size=20, **more):
    row = {"unit": "reactor", "recipe": "react", "feeds": ["F1"], "into": ["C1"]}
    return "batches", row | {"start": start, "size": size, **more}


def refine(start, hours=1, unit="column", feeds=("C1",)):
    return run("P1", start, hours, unit=unit, feeds=feeds)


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
    base: dict = PLANT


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

LATE = [lift("o1", "P1", 10)]
RECEIPT = {"receipts": [{"tank": "P1", "volume": 5, "start": 0}]}
BACK = {"from": "Q", "to": "P"}
THERE_AND_BACK = {"unit.changeovers.1": BACK}
CLEANING = {"unit.cleaning": {"after_hours": 3, "hours": 2, "hours_since": 1}}


def under(changes, case):
    """A case on a plant that has these changes too."""
    broken = case.broken_changes and changes | case.broken_changes
    return case._replace(changes=changes | case.changes, broken_changes=broken)


CASES += [
    limit("calendar", 106, "calendar.loading_hours", {"from": 4}, {"from": 5}, ONE),
    limit("calendar", 106, "calendar.loading_hours", {"to": 5}, {"to": 4}, [lift("o1", "Far", 4)]),
    limit("heel", 106, "tanks.0.heel", 45, 45.001, ONE),
    # P2 starts below its heel and rises, and may then fall only as far as the heel.
    limit("heel", 126, "tanks.1.heel", 26, 26.001, [run("P2", 0, 2), lift("o1", "P2", 5)]),
    # A draw that the hour's fill makes up for is no fall.
    under(
        {"tanks.1.tested": False, "tanks.1.heel": 90},
        Case("heel", 131, {}, [run("P2", 0), move("P2", "P1", 0)], [move("P2", "P1", 0)]),
    ),
    limit("test-hold", 116, "tanks.0.tested", False, True, [run("P1", 4), *ONE]),
    under({"tanks.0.tested": False}, limit("test-hold", 106, "tanks.0.held_until", 4, 5, ONE)),
    under(RECEIPT, limit("test-hold", 111, "receipts.0.start", 0, 1, ONE)),
    under(RECEIPT, limit("ullage", 126, "tanks.0.capacity", 65, 64.999, [])),
    under(RECEIPT, limit("outage", 126, "tanks.0.outages", window(1, 2), window(0, 1), [])),
    # Idle hours within a campaign do not end it, and do not count.
    under(
        THERE_AND_BACK,
        limit(
            "min-campaign",
            158,
            "grades.1.min_campaign_hours",
            2,
            3,
            [*TO_Q, run("Q1", 9), run("P1", 12)],
        ),
    ),
    # The last campaign is exempt, until another follows it.
    under(
        THERE_AND_BACK | {"grades.1.min_campaign_hours": 9},
        Case("min-campaign", 140, {}, TO_Q, [*TO_Q, run("P1", 12)]),
    ),
    under(
        {"grades.0.min_campaign_hours": 9},
        limit(
            "min-campaign",
            150,
            "unit.last_grade",
            "P",
            None,
            [run("P1", 0), run("W1", 2, 2), run("Q1", 4)],
        ),
    ),
    Case("cleaning", 141, CLEANING, [run("P1", 0, 2)], [run("P1", 0, 3)]),
    Case("cleaning", 151, CLEANING, [run("P1", 2, 3)], [run("P1", 1, 3)]),
    Case(
        "cleaning", 151, CLEANING, [run("P1", 0, 2), run("P1", 4)], [run("P1", 0, 2), run("P1", 3)]
    ),
    under(CLEANING, limit("cleaning", 140, "unit.cleaning.after_hours", 4, 3, TO_Q)),
    under(
        {"unit.last_grade": "Q"},
        limit("sequence", 131, "unit.unlisted_changeovers", "free", "forbidden", [run("P1", 0)]),
    ),
    limit("order-window", 136, "orders.0.late_cost", 2, None, LATE),
    Case("order-window", 106, {"orders.0.late_cost": 2}, ONE, [lift("o1", "P1", 3)]),
    under(
        {"later_orders": "deferred", "orders.0.firm": True},
        limit("order-once", 121, "orders.0.to", 25, 24, []),
    ),
    Case(
        "order-once",
        106,
        {"orders.0.truck_size": 10, "orders.0.firm": True},
        [lift("o1/1", "P1", 4), lift("o1/2", "P2", 4)],
        [lift("o1/1", "P1", 4)],
    ),
]

EMPTY = {"tanks.1.initial": 0}
SITE_CASES = [
    Case("horizon", 5, {}, [batch(21)], [batch(22)]),
    Case("route", 5, {}, [batch(0)], [batch(0, feeds=[])]),
    Case("route", 5, {}, [batch(0)], [batch(0, into=["P1"])]),
    Case("route", 10, {}, [refine(0)], [refine(0, feeds=["F1"])]),
    Case("route", 10, {}, [refine(0)], [refine(0, unit="reactor", feeds=[])]),
    Case("one-at-a-time", 10, {}, [batch(0), batch(3)], [batch(0), batch(2)]),
    Case("one-at-a-time", 20, {}, [refine(0), refine(0, unit="still")], [refine(0)] * 2),
    Case("batch-size", 5, {}, [batch(0, 40)], [batch(0, 40.001)]),
    Case("batch-size", 5, {}, [batch(0, 10)], [batch(0, 9.999)]),
    Case("batch-size", 5, {"units.0.recipes.0.min_size": 0}, [batch(0, 0.001)], [batch(0, 0)]),
    limit("downtime", 5, "units.0.downtime", window(3, 9), window(2, 9), [batch(0)]),
    limit(
        "cleaning",
        5,
        "units.0.cleaning",
        {"after_hours": 3, "hours": 1},
        {"after_hours": 2, "hours": 1},
        [batch(0)],
    ),
    limit(
        "handshake", 20, "grades.2.max_production", 20, 19.999, [refine(0), refine(0, unit="still")]
    ),
    # 0.75 of 10.002 t is 7.5015 t, which rounds up.
    limit("handshake", 5, "grades.1.min_production", 7.502, 7.503, [batch(0, 10.002)]),
    limit("stock", 5, "tanks.0.initial", 20, 19.999, [batch(0)]),
    limit("heel", 5, "tanks.0.heel", 30, 30.001, [batch(0)]),
    # The output arrives at moment 3, in time for the column's hour 2.
    Case("stock", 15, EMPTY, [batch(0), refine(2)], [batch(0), refine(1)]),
    under(
        EMPTY,
        limit("stock", 15, "units.0.recipes.0.outputs.0.after_hours", 2, 3, [batch(0), refine(1)]),
    ),
    under(
        {"tanks.1.tested": True, "tanks.1.test_hours": 1},
        Case("test-hold", 15, {}, [batch(0), refine(4)], [batch(0), refine(3)]),
    ),
    limit("outage", 5, "tanks.1.outages", window(0, 2), window(2, 3), [batch(0)]),
    limit("outage", 5, "tanks.0.outages", window(1, 9), window(0, 1), [batch(0)]),
]
CASES += [case._replace(base=SITE) for case in SITE_CASES]


def opened(*spans):
    """One calendar, `c`, that is open in these hours."""
    return [{"name": "c", "open": [{"from": a, "to": b} for a, b in spans]}]


def change(tank, grade, start):
    return "tank_changes", {"tank": tank, "grade": grade, "start": start}


def delivery(start, tank="P1"):
    return "deliveries", {"supply": "tanker", "tank": tank, "start": start}


def state(**unit):
    return {"at": 2, "units": [unit]}


SHIFTS, HALF = {"unit.shifts": "c"}, {"step_minutes": 30}
SWING = {
    "tanks.1.swing": {
        "grades": ["Q"],
        "hours": 2,
        "cost": 4,
        "max_residue": 20,
        "residue_cost": 0.5,
    }
}
SUPPLY = {"supplies": [{"name": "tanker", "grade": "P", "volume": 5, "cost": 3}]}
CREW = {
    "resources": [{"name": "crew", "price": 2}],
    "grades.0.uses": [{"resource": "crew", "amount": 1.5}],
}
VESSEL = {"orders.0.vessel_rate": 6}
FAR = [lift("o1", "Far", 4), lift("o2", "Far", 4)]
FULL_FAR = {"tanks.4.initial": 30, "terminal": {}}
AT_2 = [run("W1", 2, 2), run("Q1", 4)]
IN_HAND = {"at": 2, "in_hand": {"production": [{"tank": "P1", "start": 2, "hours": 2}]}}
ABOARD = {"state": {"at": 7, "cargo": [{"barge": "b1", "grade": "P", "volume": 10}]}}

CASES += [
    under(
        SHIFTS, limit("shift", 141, "calendars", opened((5, 7)), opened((5, 6)), [run("P1", 5, 2)])
    ),
    # The idle hour must be an open one, but closed hours may lie between it and the waste.
    under(
        SHIFTS,
        limit(
            "changeover",
            140,
            "calendars",
            opened((0, 1), (5, 8)),
            opened((5, 8)),
            [run("W1", 5, 2), run("Q1", 7)],
        ),
    ),
    under(
        SHIFTS | {"unit.cleaning": {"after_hours": 1, "hours": 2}},
        limit(
            "cleaning",
            141,
            "calendars",
            opened((0, 2), (8, 10)),
            opened((0, 2), (9, 10)),
            [run("P1", 0), run("P1", 9)],
        ),
    ),
    under(
        {"tanks.0.lab": "c"},
        limit(
            "test-hold",
            116,
            "calendars",
            opened((1, 3), (7, 8)),
            opened((0, 3), (8, 9)),
            [run("P1", 0), lift("o1", "P1", 8)],
        ),
    ),
    under(
        {"gantry.open": "c"},
        limit("calendar", 106, "calendars", opened((4, 5)), opened((5, 9)), ONE),
    ),
    under(FULL_FAR, limit("terminal-bays", 101, "terminal.bays", 2, 1, FAR)),
    under(FULL_FAR, limit("terminal-slots", 101, "terminal.slots_per_day", 2, 1, FAR)),
    Case(
        "gantry-bays",
        91,
        HALF | {"gantry.bays": 1},
        [*ONE, lift("o2", "P2", 5)],
        [*ONE, lift("o2", "P2", 4.5)],
    ),
    under(HALF, limit("ullage", 126, "tanks.0.capacity", 65.25, 65.249, [run("P1", 0, 0.5)])),
    Case("rate", 126, HALF, [run("P1", 0, 0.5, rate=10)], [run("P1", 0, 0.5, rate=9.999)]),
    limit("min-run", 141, "grades.0.min_run_hours", 2, 3, [run("P1", 0), run("P1", 1)]),
    under(CREW, limit("resource", 134, "resources.0.capacity", 1.5, 1.499, [run("P1", 0)])),
    under(
        CREW,
        limit(
            "resource",
            140,
            "resources.0.periods",
            [{"from": 0, "to": 9, "capacity": 1, "price": 6}, {"from": 0, "to": 1, "capacity": 2}],
            [{"from": 0, "to": 1, "capacity": 2}, {"from": 0, "to": 9, "capacity": 1}],
            [run("P1", 0)],
        ),
    ),
    under(
        {"stores": [{"name": "bund", "tanks": ["P1", "P2"], "capacity": 1}], "orders.0.from": 0},
        limit("store", 106, "stores.0.capacity", 65, 64.999, [lift("o1", "P1", 0)]),
    ),
    under(
        SWING,
        limit("tank-change", 115, "tanks.1.swing.max_residue", 20, 19.999, [change("P2", "Q", 3)]),
    ),
    Case("tank-change", 115, SWING, [change("P2", "Q", 22)], [change("P2", "Q", 23)]),
    Case(
        "tank-change",
        134,
        SWING,
        [change("P2", "Q", 1), TO_Q[0], run("P2", 3)],
        [change("P2", "Q", 2), TO_Q[0], run("P2", 3)],
    ),
    under(SUPPLY, limit("supply", 129, "supplies.0.lead_hours", 4, 5, [delivery(4)])),
    under(SUPPLY, limit("supply", 137, "supplies.0.most", 2, 1, [delivery(4), delivery(4)])),
    Case("route", 129, SUPPLY, [delivery(4)], [delivery(4, "Q1")]),
    # The vessel takes 6, 6 and 3 t.
    Case(
        "jetty-berths", 226, VESSEL, [*VOYAGE, lift("o1", "P1", 6)], [*VOYAGE, lift("o1", "P1", 5)]
    ),
    under(VESSEL, limit("outage", 106, "tanks.0.outages", window(7, 9), window(6, 9), ONE)),
    Case("onsite-only", 106, VESSEL, ONE, [lift("o1", "Far", 4)]),
    Case("horizon", 131, {"state": {"at": 2}}, [run("P1", 2)], [run("P1", 1)]),
    limit("changeover", 140, "state", state(idle_hours=1), state(idle_hours=0), AT_2),
    Case("waste", 138, {"state": state(waste_hours=1)}, [run("W1", 2), run("Q1", 3)], AT_2),
    under(
        {"grades.0.min_campaign_hours": 4},
        limit(
            "min-campaign",
            140,
            "state",
            state(idle_hours=1, campaign_hours=4),
            state(idle_hours=1, campaign_hours=3),
            AT_2,
        ),
    ),
    under(
        {"unit.cleaning": {"after_hours": 5, "hours": 3, "hours_since": 5}},
        limit("cleaning", 131, "state", state(idle_hours=2), state(idle_hours=1), [run("P1", 3)]),
    ),
    Case("in-hand", 151, {"state": IN_HAND}, [run("P1", 2, 3)], [run("P1", 2)]),
    Case("barge-balance", 131, ABOARD, [land("b1", 12)], []),
    under(
        {"grades.0.min_production": 30},
        limit(
            "handshake",
            131,
            "state",
            *({"grades": [{"grade": "P", "made": x}]} for x in (20, 19.999)),
            [run("P1", 0)],
        ),
    ),
    under(
        {"gantry.slots_per_day": 2},
        limit("gantry-slots", 106, "state", *({"gantry_slots_used": x} for x in (1, 2)), ONE),
    ),
    limit("batch-size", 5, "units.0.recipes.0.size_step", 5, 3, [batch(0)])._replace(base=SITE),
    # The store opens above its capacity, and blending takes half a tonne in the first hour.
    under(
        {"stores": [{"name": "bund", "tanks": ["W1"], "capacity": 1}]},
        limit("store", 141, "stores.0.capacity", 0.5, 0.499, [run("P1", 0, 2)]),
    ),
]
