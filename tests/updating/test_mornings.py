"""Thirty mornings of seeded mishaps, each held to books that are kept apart from `update`."""

import pytest

from cpsched import load_instance, load_schedule
from tests.support import DATA, INSTANCES
from tests.updating.mornings import Mornings


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("high-demand-low-stock-31d", {"no-show", "loaded", "down", "level", "late", "added"}),
        ("sites/two-stage-2", {"no-show", "loaded", "down", "level", "failed-test"}),
    ],
)
def test_no_order_is_lost_or_shipped_twice_and_the_stocks_add_up(name, kinds):
    schedule = load_schedule(DATA / "reference" / f"{name.split('/')[-1]}.json")
    mornings = Mornings(load_instance(INSTANCES / f"{name}.json"), schedule, seed=1)
    for _ in range(30):
        mornings.audit(mornings.step(work_limit=1))
    assert kinds <= mornings.seen.keys() and mornings.seen["stocks compared"] >= 20
