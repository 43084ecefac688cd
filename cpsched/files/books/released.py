"""The sheets and columns that earlier releases wrote. They keep their names and their order.

Nothing is added here for a new field.
"""

_ORDERS = "id grade volume from to onsite_only firm late_cost truck_size"
_UNIT = "start_cost cleaning_after_hours cleaning_hours cleaning_hours_since unlisted_changeovers"
COLUMNS = {
    sheet: names.split()
    for sheet, names in {
        "plant": "name start days last_grade idle_cost waste_grade blend_into blend_rate"
        " transfer_rate gantry_bays gantry_slots_per_day jetty_berths jetty_slots loading_days"
        f" loading_from loading_to later_orders {_UNIT} waste_unit as_of format",
        "grades": "name rate holding_cost min_production max_production forecast_mean forecast_std"
        " service_level other_rates safety_stock safety_ullage margin_cost lost_sale_cost"
        " min_campaign_hours final_value density aliases",
        "tanks": "name grade site capacity initial test_hours holding_cost held_until min_final"
        " heel tested gauged_at",
        "changeovers": "from to idle_hours waste_hours cost unit",
        "orders": _ORDERS,
        "barges": "name capacity rate load_from load_to discharge_from discharge_to fixed_cost"
        " cost_per_tonne",
        "blends": "name grade fraction",
        "downtime": "from to unit",
        "outages": "tank from to",
        "holidays": "date",
        "receipts": "tank volume start source",
        "units": f"name last_grade idle_cost {_UNIT}",
        "rates": "unit grade rate other_rates",
        "recipes": "unit name hours min_size max_size cost",
        "inputs": "unit making grade fraction",
        "outputs": "unit recipe grade fraction after_hours",
        "shipped": f"{_ORDERS} tank start loaded",
        "mappings": "table sheet columns only skip unit decimal date_order encoding days_early"
        " days_late",
        "day by day": "start hours activity tank to_tank barge order rate remark unit recipe size"
        " feeds into",
        "production": "tank start hours rate unit feeds",
        "batches": "unit recipe start size feeds into",
        "transfers": "from to start hours",
        "loads": "barge tank start hours",
        "discharges": "barge tank start hours",
        "pickups": "order tank start",
        "summary": "status cost bound format check",
    }.items()
}
FIRST_SHEETS = frozenset(
    (
        *("plant", "grades", "tanks", "changeovers", "orders", "barges", "blends", "downtime"),
        *("outages", "holidays", "day by day", "production", "transfers", "loads", "discharges"),
        *("pickups", "summary"),
    )
)
"""Those of the first release. A user may have a sheet of their own by the name of any other."""
