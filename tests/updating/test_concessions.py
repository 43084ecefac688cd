from cpsched import load_instance, load_schedule, update
from tests.support import DATA, INSTANCES


def test_a_short_search_keeps_every_order_through_two_days_of_breakdown():
    name = "medium-demand-low-stock-31d.json"
    month = load_instance(INSTANCES / name), load_schedule(DATA / "reference" / name)
    answer = update(*month, now=246, down=[(244, 294)], work_limit=0.3)
    assert answer.late and all(order.pickup for order in answer.late)
