"""Schedules to draw, and the figures inside a page."""

import json
import re

from cpsched.files.store import load_instance, load_schedule
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from tests.support import DATA, EXAMPLE_INSTANCE, EXAMPLE_SCHEDULE

MARKUP = "</script><img src=x><b>%{y}&amp;"


def example(rename=None):
    """The worked example, with each name in `rename` replaced throughout."""

    def load(path):
        text = path.read_text(encoding="utf-8")
        for old, new in (rename or {}).items():
            text = text.replace(json.dumps(old), json.dumps(new))
        return json.loads(text)

    return Instance.from_dict(load(EXAMPLE_INSTANCE)), Schedule.from_dict(load(EXAMPLE_SCHEDULE))


def two_stage():
    folder = DATA / "example"
    return load_instance(folder / "two-stage.json"), load_schedule(
        folder / "two-stage-schedule.json"
    )


def works():
    folder = DATA / "example"
    return load_instance(folder / "works.json"), load_schedule(folder / "works-schedule.json")


def crowded():
    """Eight trucks at one tank and hour, a run inside another, and an order that has shipped."""
    instance, _ = example({"A2": "TK-0002-north"})
    customers = ["Customer E", "Müller", "Customer East", *(f"Customer {x}" for x in "ABCDF")]
    usual = {"grade": "A", "volume": 1, "from": 0, "to": 24}
    orders = [usual | {"id": n, "extra": {"Customer": x}} for n, x in enumerate(customers)]
    gone = usual | {"id": "SO-gone", "tank": "A1", "start": -5}
    runs = [(2, 30), (10, 2)]
    schedule = Schedule(
        pickups=[{"order": n, "tank": "A1", "start": 9} for n in range(8)],
        production=[{"tank": "TK-0002-north", "start": a, "hours": b} for a, b in runs],
    )
    return instance.replace(orders=orders, shipped=[gone]), schedule


def example_with_markup():
    instance, _ = example()
    names = [instance.name, "A", "A1", "B1", instance.barges[0].name, instance.orders[0].id]
    return example({name: f"{MARKUP}{n}" for n, name in enumerate(names)})


def figures(html):
    return json.loads(re.search(r'id="figures">(.*?)</script>', html, re.S)[1])


def drawn(html):
    return json.loads(re.search(r'id="drawing">(.*?)</script>', html, re.S)[1])


def lane(html, name):
    return next(lane for lane in drawn(html)["lanes"] if lane["id"] == name)


def spans(html, kind, lane):
    bars = drawn(html)["bars"]
    return [(x["start"], x["stop"]) for x in bars if (x["kind"], x["lane"]) == (kind, lane)]


def body(html):
    return html[html.index("<main>") : html.index("<script")]
