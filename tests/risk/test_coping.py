"""Small months with chosen bad luck, whose outcome can be worked out on paper."""

from decimal import Decimal

from cpsched.checker import check
from cpsched.problem.activities import activities_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import money
from cpsched.risk.assumptions import Disturbances, Penalties
from cpsched.risk.costs import Prices, month_costs
from cpsched.risk.follower import Follower
from cpsched.risk.happenings import Happenings, Truck
from cpsched.risk.shortfall import shortfall_of
from cpsched.risk.timetable import timetable_of

BEYOND_THE_PLAN = ("forced_stops", "demurrage", "missed_trucks", "unmet_demand")
GRADE = {"name": "P", "rate": 10, "holding_cost": 0}


def places(month):
    return {(x.tank, x.day, x.cause) for x in month.farm.troubles}


def tank(name, initial=0, capacity=100, **more):
    return {"name": name, "grade": "P", "capacity": capacity, "initial": initial, **more}


def order(name, volume, **more):
    return {"id": name, "grade": "P", "volume": volume, "from": 0, "to": 500, **more}


def run(start, hours):
    return {"tank": "T", "start": start, "hours": hours}


def pickup(name, start, tank="T"):
    return {"order": name, "tank": tank, "start": start}


def play(plant, rows, *, broken=(), late=(0, 0), moved=None, extra=(), prices=None, **coping):
    """`moved` gives an order another hour, or None if it stays away."""
    data = {"start": "2027-03-01", "days": 10, "grades": [GRADE]} | plant
    instance, schedule = Instance.from_dict(data), Schedule.from_dict(rows)
    assert check(instance, schedule).violations == ()
    plant = plant_of(instance)
    table = timetable_of(plant, activities_of(plant, schedule))
    hours = [(moved or {}).get(plant.orders[t.order].id, t.step) for t in table.trucks]
    trucks = [
        t._replace(step=h, own_delay=max(0, h - t.step))
        for t, h in zip(table.trucks, hours, strict=True)
        if h is not None
    ]
    sample = Happenings(
        [frozenset(broken), frozenset()][: len(plant.units)], late, [*trucks, *extra]
    )
    month = Follower(table, sample, Disturbances(**coping).coping).play()
    costs = month_costs(month, {}, Prices(plant, prices or Penalties()))
    return month, {key: money(costs[key]) for key in BEYOND_THE_PLAN if costs[key]}


BRIM = {"tanks": [tank("T", 70), tank("U")], "orders": [order("a", 30, firm=False)]}
BRIM_ROWS = {"pickups": [pickup("a", 5)], "production": [run(30, 6)]}


def test_a_truck_that_stays_away_stops_the_unit():
    month, costs = play(BRIM, BRIM_ROWS, moved={"a": None})
    assert (month.units.stop_steps, month.farm.level_kg) == ([3], [100_000, 0])
    assert costs == {"forced_stops": 12_500}
    assert places(month) == {(0, 1, "full")}


def test_a_stop_costs_the_given_price_or_else_the_instances_own():
    plant = BRIM | {"unit": {"idle_cost": 4000}}
    assert play(plant, BRIM_ROWS, moved={"a": None})[1] == {"forced_stops": 12_000}
    cheap = Penalties(stop_cost=240)
    assert play(plant, BRIM_ROWS, moved={"a": None}, prices=cheap)[1] == {"forced_stops": 30}


def test_the_unit_may_be_allowed_another_tank():
    month, costs = play(BRIM, BRIM_ROWS, moved={"a": None}, switch_tanks=True)
    assert (costs, month.farm.level_kg) == ({}, [100_000, 30_000])


JUST_IN_TIME = {"tanks": [tank("T")], "orders": [order("a", 30)]}
JUST_IN_TIME_ROWS = {"production": [run(30, 3)], "pickups": [pickup("a", 58)]}


def test_an_early_truck_waits_for_the_test_to_end():
    month, costs = play(JUST_IN_TIME, JUST_IN_TIME_ROWS, moved={"a": 10})
    assert (costs, month.midnights_kg[1]) == ({}, [0])
    slow = JUST_IN_TIME | {"tanks": [tank("T", test_hours=15)]}
    month, costs = play(slow, JUST_IN_TIME_ROWS, moved={"a": 10})
    assert (costs, month.midnights_kg[1:3]) == ({}, [[30_000], [0]])


def test_a_truck_gives_up_after_its_wait():
    _, costs = play(JUST_IN_TIME, JUST_IN_TIME_ROWS, moved={"a": 10}, wait_days=0)
    assert costs == {"missed_trucks": 2000, "unmet_demand": 1800}


def test_a_breakdown_is_charged_only_by_what_follows_from_it():
    plant = JUST_IN_TIME | {"grades": [GRADE | {"lost_sale_cost": 7}]}
    month, costs = play(plant, JUST_IN_TIME_ROWS, broken=range(10, 31))
    assert (month.units.broken_steps, month.farm.level_kg) == (1, [20_000])
    assert costs == {"missed_trucks": 2000, "unmet_demand": 210}
    assert places(month) == {(0, 2, "short")}


def test_only_a_truck_that_may_load_off_site_goes_to_the_terminal():
    plant = {"tanks": [tank("T"), tank("far", 50, site="offsite")]}
    for onsite_only, left_kg in ((False, 20_000), (True, 50_000)):
        orders = {"orders": [order("a", 30, onsite_only=onsite_only)]}
        month, _ = play(plant | orders, JUST_IN_TIME_ROWS, broken=[30])
        assert month.farm.level_kg[1] == left_kg


def test_a_truck_with_no_slot_on_friday_loads_on_monday():
    plant = {
        "tanks": [tank("T", 60)],
        "orders": [order("a", 30), order("b", 30)],
        "gantry": {"slots_per_day": 1},
    }
    month, costs = play(plant, {"pickups": [pickup("a", 80), pickup("b", 100)]}, moved={"a": 99})
    assert (costs, month.midnights_kg[4:8]) == ({}, [[30_000], [30_000], [30_000], [0]])


def test_a_truck_that_waits_at_the_end_is_lost_only_without_stock():
    rows = {"production": [run(215, 3)], "pickups": [pickup("a", 239)]}
    assert play(JUST_IN_TIME, rows, broken=[215])[1]["missed_trucks"] == 2000
    plant = {"tanks": [tank("T", 60)], "orders": [order("a", 30), order("b", 30)]}
    rows = {"pickups": [pickup("a", 215), pickup("b", 239)]}
    assert play(plant | {"gantry": {"bays": 1}}, rows, moved={"a": 239})[1] == {}


def test_demand_that_the_plan_paid_to_leave_out_is_not_charged_twice():
    plant = {"tanks": [tank("T")], "orders": [order("a", 20, firm=False)]}
    extra = [Truck(10, 0, 25_000, (0,), None)]
    assert play(plant, {}, extra=extra)[1] == {"unmet_demand": 25 * 60}
    priced = plant | {"grades": [GRADE | {"lost_sale_cost": 7}]}
    assert play(priced, {}, extra=extra)[1] == {"unmet_demand": 5 * 7}


def barge(name, load, discharge):
    windows = {"load": {"from": load, "to": load + 4}}
    windows["discharge"] = {"from": discharge, "to": discharge + 4}
    return {"name": name, "capacity": 100, "rate": 20, **windows}


def voyage(name, load, discharge):
    return {
        "loads": [{"barge": name, "tank": "T", "start": load, "hours": 2}],
        "discharges": [{"barge": name, "tank": "far", "start": discharge, "hours": 2}],
    }


SHIPPING = {"tanks": [tank("T", 40), tank("far", site="offsite")], "barges": [barge("b", 10, 50)]}


def test_a_barges_own_lateness_costs_nothing():
    month, costs = play(SHIPPING, voyage("b", 10, 50), late=[30])
    assert costs == {}
    assert month.midnights_kg[:4] == [[40_000, 0], [0, 0], [0, 0], [0, 40_000]]


def test_a_late_barge_waits_for_a_test_and_the_plant_pays_past_its_window():
    month, costs = play(SHIPPING, voyage("b", 10, 50) | {"production": [run(14, 2)]}, late=[6])
    # Released at 28 and loaded by 30, where its window of 10 to 14 has moved to end at 20.
    assert costs == {"demurrage": Decimal("4166.67")}
    assert (month.farm.level_kg, places(month)) == ([20_000, 40_000], {(0, 1, "short")})


def test_a_barge_sails_with_what_it_has():
    plant = SHIPPING | {"tanks": [tank("T", 20, test_hours=0), tank("far", site="offsite")]}
    month, costs = play(plant, voyage("b", 10, 50) | {"production": [run(0, 2)]}, broken=[0])
    assert (costs, month.farm.level_kg) == ({"demurrage": 20_000}, [10_000, 20_000])


def test_a_barge_waits_for_room_at_the_terminal():
    plant = SHIPPING | {"tanks": [tank("T", 40), tank("far", 80, site="offsite")]}
    rows = voyage("b", 10, 50) | {"pickups": [pickup("a", 30, "far")]}
    month, costs = play(plant | {"orders": [order("a", 20)]}, rows, moved={"a": 76})
    # Its first hour fills the tank, which is then on test until 63. It ends at 78, not 54.
    assert (costs, places(month)) == ({"demurrage": 10_000}, {(1, 3, "full")})


def test_a_barge_waits_for_the_berth():
    plant = {"tanks": [tank("T", 80), tank("far", site="offsite")]}
    plant["barges"] = [barge("b", 10, 50), barge("c", 14, 60)]
    first, second = voyage("b", 10, 50), voyage("c", 16, 60)
    rows = {key: first[key] + second[key] for key in first}
    assert play(plant, rows, late=[5, 0])[0].jetty.demurrage_steps == 1
    assert play(plant | {"jetty": {"berths": 2}}, rows, late=[5, 0])[1] == {}


def test_a_transfer_moves_only_what_is_there_and_fits():
    plant = {"tanks": [tank("T", 20, test_hours=0), tank("U", 0, 30)], "transfer_rate": 30}
    rows = {"production": [run(0, 1)], "transfers": [{"from": "T", "to": "U", "start": 5}]}
    assert play(plant, rows, broken=[0])[0].farm.level_kg == [0, 20_000]
    plant |= {"tanks": [tank("T", 30), tank("U", 25, 30)], "orders": [order("a", 25)]}
    rows = {"transfers": rows["transfers"], "pickups": [pickup("a", 5, "U")]}
    assert play(plant, rows, moved={"a": None})[0].farm.level_kg == [25_000, 30_000]


def test_a_truck_waits_for_the_loading_hours_and_leaves_the_heel():
    plant = {"tanks": [tank("T", 10, heel=10)], "orders": [order("a", 30)]}
    plant["calendar"] = {"loading_hours": {"from": 6, "to": 22}}
    month, costs = play(plant, JUST_IN_TIME_ROWS, moved={"a": 10})
    # The test ends at 45, which is 21:00, and a longer one ends after hours.
    assert (costs, month.gantry.loaded[0][1]) == ({}, 45)
    month, _ = play(
        plant | {"tanks": [tank("T", test_hours=13)]}, JUST_IN_TIME_ROWS, moved={"a": 10}
    )
    assert month.gantry.loaded[0][1] == 54
    assert play(plant, JUST_IN_TIME_ROWS, broken=[30])[1]["missed_trucks"] == 2000


def site(first_unit, capacity=100):
    """A first unit feeds a line through a running tank."""
    line = {"grade": "P", "rate": 10, "inputs": [{"grade": "crude", "fraction": 1}]}
    return {
        "grades": [{"name": name, "holding_cost": 0} for name in ("P", "crude")],
        "tanks": [tank("T"), tank("C", 0, capacity, grade="crude", tested=False)],
        "units": [
            {"name": "first", **first_unit},
            {"name": "line", "makes": [line], "idle_cost": 7},
        ],
    }


def test_a_breakdown_upstream_starves_the_line_at_its_own_price():
    plant = site({"makes": [{"grade": "crude", "rate": 10}]}, capacity=1)
    runs = [{"unit": "first", "tank": "C"}, {"unit": "line", "tank": "T", "feeds": ["C"]}]
    month, costs = play(
        plant, {"production": [x | {"start": 0, "hours": 5} for x in runs]}, broken=[1, 2]
    )
    assert (month.units.stop_steps, month.farm.level_kg) == ([0, 2], [30_000, 0])
    assert (costs, places(month)) == ({"forced_stops": 14}, {(1, 0, "short")})


def test_an_output_that_does_not_fit_waits_and_keeps_the_next_batch_from_starting():
    recipe = {
        "name": "r",
        "hours": 4,
        "max_size": 20,
        "outputs": [{"grade": "crude", "fraction": 1}],
    }
    plant = site({"recipes": [recipe]}, capacity=20)
    plant["orders"] = [order("a", 20, grade="crude", firm=False), order("b", 20, grade="crude")]
    batch = {"unit": "first", "recipe": "r", "size": 20, "into": ["C"]}
    rows = {"batches": [batch | {"start": start} for start in (0, 4, 8)]}
    rows["pickups"] = [pickup("a", 5, "C"), pickup("b", 9, "C")]
    month, _ = play(plant, rows, moved={"a": None})
    assert (month.units.stop_steps, month.farm.level_kg) == ([4, 0], [0, 20_000])


def test_nothing_leaves_a_tank_in_its_outage():
    plant = {"tanks": [tank("T", 30, outages=[{"from": 0, "to": 30}])], "orders": [order("a", 30)]}
    month, costs = play(plant, {"pickups": [pickup("a", 58)]}, moved={"a": 10})
    assert (costs, month.midnights_kg[:2]) == ({}, [[30_000], [0]])


def test_lost_hours_miss_the_handshake_unless_free_hours_follow():
    plant = {"tanks": [tank("T", min_final=50)], "grades": [GRADE | {"min_production": 50}]}
    early, _ = play(plant, {"production": [run(0, 5)]}, broken=[1, 2])
    late, _ = play(plant, {"production": [run(234, 5)]}, broken=[235, 236])
    assert shortfall_of(early) == (20_000, 20_000, 0)
    assert shortfall_of(late) == (20_000, 20_000, 10_000)


def test_lateness_is_charged_for_the_plants_delay_and_not_for_the_trucks_own():
    def late_cost(**luck):
        plant = {"tanks": [tank("T", 30)], "orders": [order("a", 30, to=12, late_cost=2)]}
        rows = {"pickups": [pickup("a", 10)], "production": [run(11, 5)]}
        month, _ = play(plant, rows, **luck)
        return money(month_costs(month, {}, Prices(month.plant, Penalties())).get("late_orders", 0))

    # The test that the run begins ends at 28, so a truck that comes at 12 waits for it.
    assert (late_cost(moved={"a": 34}), late_cost(moved={"a": 12})) == (0, 60)


def test_a_vessel_that_waits_for_a_test_is_paid_demurrage():
    plant = {"tanks": [tank("T", 30)], "orders": [order("a", 30, vessel_rate=10)]}
    rows = {"pickups": [pickup("a", 5)], "production": [run(9, 1)]}
    month, costs = play(plant, rows, moved={"a": 10})
    assert (costs, month.farm.level_kg) == ({"demurrage": 5_000}, [10_000])
