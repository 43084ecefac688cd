"""Random plants with a valid schedule, made without a solver.

Activities are drawn first, and the plant is then cut to fit them: each tank runs both dry and
full, and the gantry is no larger than it must be. So any slip in netting or order shows.
"""

import random
from collections import Counter
from itertools import permutations

from cpsched.checker import check
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule

PRODUCTS = ("red", "green", "blue")
DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
ROOMY = 100_000


def tight_case(seed):
    draft = _Draft(random.Random(seed))
    for hour in range(24 * draft.days):
        draft.act(hour)
    return draft.fitted()


class _Draft:
    def __init__(self, rng):
        self.rng, self.days = rng, rng.randint(2, 6)
        self.has_waste = rng.random() < 0.7
        self.grades = {name: self.grade(name) for name in PRODUCTS}
        self.tanks = {
            f"{name}-{site}-{i}": self.tank(name, site)
            for name in PRODUCTS
            for site, count in (("onsite", rng.randint(1, 3)), ("offsite", rng.randint(1, 2)))
            for i in range(count)
        }
        self.free_from = {name: tank["held_until"] for name, tank in self.tanks.items()}
        self.changeovers = {
            (old, new): {
                "idle_hours": rng.randint(0, 2),
                "waste_hours": rng.randint(0, 2) * self.has_waste,
                "cost": self.price(),
            }
            for old, new in permutations(PRODUCTS, 2)
        }
        self.first_grade = self.last_grade = rng.choice([None, *PRODUCTS])
        self.loading_days = rng.sample(DAYS, rng.randint(4, 7))
        self.barges = [self.barge(f"barge-{i}") for i in range(rng.randint(0, 3))]
        self.aboard = {barge["name"]: [] for barge in self.barges}
        self.rows = {key: [] for key in ("production", "transfers", "loads", "discharges")}
        self.pickups, self.orders, self.tasks = [], [], []

    def price(self):
        return self.rng.choice([0, round(self.rng.uniform(0, 30), 4)])

    def tonnes(self, most=20):
        return round(self.rng.uniform(2, most), self.rng.choice([0, 3]))

    def grade(self, name):
        prices = {key: self.price() for key in ("holding_cost", "margin_cost", "lost_sale_cost")}
        margins = {"safety_stock": self.tonnes(300), "safety_ullage": self.tonnes(300)}
        rates = {"rate": self.tonnes(), "other_rates": [self.tonnes(), self.tonnes()]}
        return {"name": name, **prices, **margins, **rates}

    def tank(self, grade, site):
        holds = {"test_hours": self.rng.choice([0, 0, 1, 5]), "held_until": self.rng.randint(0, 4)}
        own = {"holding_cost": self.price()} if self.rng.random() < 0.3 else {}
        return {"grade": grade, "site": site, **holds, **own}

    def barge(self, name):
        start, gap = self.rng.randint(0, 24 * self.days - 30), self.rng.randint(0, 9)
        return {
            "name": name,
            "capacity": ROOMY,
            "rate": self.tonnes(),
            "load": {"from": start, "to": start + 8},
            "discharge": {"from": start + 8 + gap, "to": start + 18 + gap},
            "fixed_cost": self.price(),
            "cost_per_tonne": self.price(),
        }

    def tanks_of(self, **wanted):
        return [name for name, tank in self.tanks.items() if wanted.items() <= tank.items()]

    def act(self, hour):
        self.make(hour)
        for barge in self.barges:
            if self.aboard[barge["name"]] and hour >= barge["discharge"]["from"]:
                grade = self.aboard[barge["name"]].pop()
                tank = self.rng.choice(self.tanks_of(grade=grade, site="offsite"))
                self.fill("discharges", {"barge": barge["name"], "tank": tank, "start": hour})
        free = [name for name in self.tanks if self.free_from[name] <= hour]
        onsite = [name for name in free if self.tanks[name]["site"] == "onsite"]
        for source, target in permutations(onsite, 2):
            same = self.tanks[source]["grade"] == self.tanks[target]["grade"]
            if same and self.rng.random() < 0.3:
                self.rows["transfers"].append({"from": source, "to": target, "start": hour})
        for barge in self.barges:
            if onsite and barge["load"]["from"] <= hour < barge["load"]["to"]:
                tank = self.rng.choice(onsite)
                self.aboard[barge["name"]].append(self.tanks[tank]["grade"])
                self.rows["loads"].append({"barge": barge["name"], "tank": tank, "start": hour})
        while free and DAYS[hour // 24] in self.loading_days and self.rng.random() < 0.5:
            self.order(self.rng.choice(free), hour)

    def make(self, hour):
        rng = self.rng
        if not self.tasks and hour < 24 * self.days - 12 and rng.random() < 0.6:
            grade = self.grades[rng.choice(PRODUCTS)]
            if change := self.changeovers.get((self.last_grade, grade["name"])):
                self.tasks = [None] * change["idle_hours"]
                self.tasks += [{"tank": "slops"}] * change["waste_hours"]
            self.last_grade = grade["name"]
            tank = rng.choice(self.tanks_of(grade=grade["name"], site="onsite"))
            rate = rng.choice([grade["rate"], *grade["other_rates"]])
            self.tasks += [{"tank": tank, "rate": rate}] * rng.randint(1, 6)
        if self.tasks and (task := self.tasks.pop(0)):
            self.fill("production", task | {"start": hour})

    def fill(self, table, row):
        self.rows[table].append(row)
        if tank := self.tanks.get(row["tank"]):
            released = row["start"] + tank["test_hours"] + 1
            self.free_from[row["tank"]] = max(self.free_from[row["tank"]], released)

    def order(self, tank, hour):
        name, firm = f"order-{len(self.orders)}", self.rng.random() < 0.5
        window = {"from": hour, "to": hour + self.rng.randint(1, 30)}
        only = self.tanks[tank]["site"] == "onsite" and self.rng.random() < 0.5
        wanted = {"grade": self.tanks[tank]["grade"], "volume": self.tonnes(), "onsite_only": only}
        self.orders.append({"id": name, "firm": firm, **wanted, **window})
        if firm or self.rng.random() < 0.8:
            self.pickups.append({"order": name, "tank": tank, "start": hour})

    def fitted(self):
        schedule = Schedule.from_dict(self.rows | {"pickups": self.pickups})
        data = self.roomy()
        levels = check(Instance.from_dict(data), schedule).levels_kg
        for tank in data["tanks"]:
            low, high = int(levels[tank["name"]].min()), int(levels[tank["name"]].max())
            if tank["name"] != "slops":
                tank["initial"], high = -low / 1000, high - low
            tank["capacity"] = max(1, high) / 1000
        volumes = {order["id"]: order for order in self.orders}
        for grade in data["grades"][: len(PRODUCTS)]:
            picked = [volumes[row["order"]] for row in self.pickups]
            sold = int(sum(order["volume"] for order in picked if order["grade"] == grade["name"]))
            grade["forecast"] = {"mean": sold, "std": sold // 4, "service_level": 0.5}
        return Instance.from_dict(data), schedule

    def roomy(self):
        hours = [p["start"] for p in self.pickups if self.tanks[p["tank"]]["site"] == "onsite"]
        data = {
            "start": "2027-03-01",
            "days": self.days,
            "grades": list(self.grades.values()),
            "tanks": [{"name": name, "capacity": ROOMY, **t} for name, t in self.tanks.items()],
            "unit": {
                "last_grade": self.first_grade,
                "idle_cost": self.price(),
                "downtime": [{"from": 24 * self.days - 2, "to": 24 * self.days}],
                "changeovers": [
                    {"from": a, "to": b, **c} for (a, b), c in self.changeovers.items()
                ],
            },
            "transfer_rate": self.tonnes(60),
            "gantry": {
                "bays": max(Counter(hours).values(), default=0),
                "slots_per_day": max(Counter(hour // 24 for hour in hours).values(), default=0),
            },
            "jetty": {"berths": self.berths()},
            "calendar": {"loading_days": self.loading_days},
            "barges": self.barges,
            "orders": self.orders,
        }
        if self.has_waste:
            data["grades"].append({"name": "waste", "rate": 0.3, "holding_cost": self.price()})
            slops = {"name": "slops", "grade": "waste", "capacity": ROOMY, "initial": 0.2}
            data["tanks"].append(slops)
            data["waste"] = {"grade": "waste", "blend_into": "green", "blend_rate": 0.1}
        return data

    def berths(self):
        windows = [range(barge["load"]["from"], barge["load"]["to"]) for barge in self.barges]
        return max(Counter(hour for window in windows for hour in window).values(), default=1)
