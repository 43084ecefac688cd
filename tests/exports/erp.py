"""A made-up order system with a ledger of its own, and three layouts in which it exports."""

import csv
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from random import Random

from cpsched import Instance

START, OPENING = date(2027, 3, 1), 5000
PLANT = Instance.from_dict(
    {
        "start": START,
        "days": 30,
        "grades": [{"name": x, "rate": 5, "holding_cost": 0} for x in "AB"],
        "tanks": [
            {"name": f"T{x}", "grade": x, "capacity": OPENING, "initial": OPENING} for x in "AB"
        ],
        "calendar": {"loading_days": ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]},
    }
)


@dataclass
class Item:
    number: int
    grade: str
    ordered: Decimal
    due: date
    delivered: Decimal = Decimal(0)
    state: str = "open"

    @property
    def rest(self):
        return self.ordered - self.delivered if self.state in ("open", "blocked") else Decimal(0)


class Erp:
    """It ships, part-ships, cancels, blocks and changes orders, whatever the plan says."""

    def __init__(self, seed):
        self.rng, self.items, self.today = Random(seed), [], START
        self.stock = {"TA": Decimal(OPENING), "TB": Decimal(OPENING)}
        for _ in range(8):
            self._sell()
        self.items[0].delivered = Decimal(10)

    def _sell(self):
        rng = self.rng
        due = self.today + timedelta(rng.randint(1, 5))
        tonnes = Decimal(rng.choice(["22", "24", "24.5", "48", "60"]))
        self.items.append(Item(7000 + len(self.items), rng.choice("AB"), tonnes, due))

    def live_a_day(self):
        rng = self.rng
        for item in self.items:
            luck, due = rng.random(), item.due <= self.today
            if item.state == "blocked":
                item.state = "open" if luck < 0.4 else "cancelled" if luck < 0.5 else "blocked"
            elif item.state != "open":
                continue
            elif luck < (0.5 if due else 0.06):
                self._ship(item, item.rest + rng.choice([0, 0, Decimal("0.3")]))
                item.state = "delivered"
            elif luck < (0.75 if due else 0.12):
                self._ship(item, round(item.rest * Decimal(rng.uniform(0.2, 0.7)), 2))
                item.ordered += rng.choice([0, 0, 12])
            elif luck > 0.93:
                item.state = "cancelled"
            elif luck > 0.85:
                item.state = "blocked"
            elif luck > 0.8:
                item.ordered = item.delivered + rng.randint(10, 50)
        self.today += timedelta(1)
        for item in self.items:
            item.due = max(item.due, self.today + timedelta(1)) if item.rest else item.due
        for _ in range(rng.randint(1, 3)):
            self._sell()

    def _ship(self, item, tonnes):
        item.delivered += tonnes
        self.stock[f"T{item.grade}"] -= tonnes

    def open_tonnes(self):
        return {x.number: x.rest for x in self.items if x.state == "open"}

    def export(self, path, layout):
        rows = [layout(item) for item in self.items]
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(rows[0]), delimiter=";")
            writer.writeheader()
            writer.writerows(rows)
        return path


def sap_in_german(x):
    def kilograms(tonnes):
        return f"{tonnes * 1000:,.2f}".translate(str.maketrans(",.", ".,"))

    return {
        "Verkaufsbeleg": x.number,
        "Position": "000010",
        "Verkaufsbelegart": "TA",
        "Material": x.grade,
        "Auftragsmenge": kilograms(x.ordered),
        "Gelieferte Menge": kilograms(x.delivered),
        "ME": "KG",
        "Lieferdatum": f"{x.due:%d.%m.%Y}",
        "Gesamtstatus": "C" if not x.rest else "B" if x.delivered else "A",
        "Absagegrund": "Z1" * (x.state == "cancelled"),
        "Liefersperre": "01" * (x.state == "blocked"),
    }


def erpnext(x):
    words = {"open": "To Deliver and Bill", "blocked": "On Hold", "delivered": "Completed"}
    return {
        "Sales Order": x.number,
        "Status": words.get(x.state, "Closed" if x.delivered else "Cancelled"),
        "Item Code": x.grade,
        "Qty": x.ordered,
        "Delivered Qty": x.delivered,
        "Qty to Deliver": x.ordered - x.delivered,
        "Delivery Date": x.due,
        "truck_size": 24,
    }


def netsuite(x):
    pending = "Partially Fulfilled" if x.delivered else "Pending Fulfillment"
    words = {"open": pending, "blocked": "Pending Approval", "delivered": "Pending Billing"}
    return {
        "Type": "Sales Order",
        "Document Number": x.number,
        "Status": words.get(x.state, "Closed"),
        "Item": x.grade,
        "Quantity": x.ordered,
        "Quantity Fulfilled/Received": x.delivered or "",
        "Ship Date": f"{x.due:%d %b %Y}",
    }
