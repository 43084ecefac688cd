"""The tables that compiled code works on. Quantities are kilograms, and money is the currency.

A unit counts time in *slots*, its hours outside downtime, so a run flows around downtime.
Indexes are -1 for "none". Tables named `..._data` hold what the plant and the goal fix.
"""

from cpsched.search.native.tables import Table
from cpsched.search.params import SearchParams

# More than any quantity or hour, and far from overflow.
HUGE = 1 << 56


class PlantData:
    hours: int
    days: int
    now: int
    bays: int
    slots_per_day: int
    berths: int
    jetty_slots: int
    transfer_kg: int
    waste_tank: int
    change_cost: float


class GradeData:
    tanks_from: int
    """Its tanks are those of `tanks_by_grade` from here to `tanks_to`; on-site ones come first."""
    onsite_to: int
    tanks_to: int
    orders_from: int
    orders_to: int
    makers_from: int
    """Its range of `tasks_by_grade` for the tasks that give it."""
    makers_to: int
    users_from: int
    """The same for those that take it."""
    users_to: int
    hour_kg: float
    """What flows in a usual hour. Breaches in kilograms are measured in these."""
    min_kg: int
    max_kg: int
    target_kg: int
    min_campaign_steps: int
    holding: float
    final_value: float
    safety_stock_kg: int
    safety_ullage_kg: int
    margin_cost: float


class TankData:
    grade: int
    onsite: bool
    capacity_kg: int
    initial_kg: int
    heel_kg: int
    min_final_kg: int
    hold_steps: int
    held_until: int
    holding: float
    has_outage: bool
    reserves_from: int
    reserves_to: int


class ReserveData:
    first_day: int
    end_day: int
    stock_kg: int
    stock_price: float
    room_kg: int
    room_price: float


class UnitData:
    slots: int
    first_slot: int
    """The first that is not in the past."""
    past_runs: int
    waste_from: int
    """The first hour in which the next changeover may make waste."""
    old_runs: int
    last_grade: int
    tasks_from: int
    tasks_to: int
    waste_task: int
    idle_cost: float
    start_cost: float
    clean_after: int
    cleaning_hours: int
    worked_hours: int
    cycle_length: int


class SlotData:
    hour: int
    stretch_from: int
    """The slots around it that no downtime parts."""
    stretch_to: int
    waste_receipt_kg: int
    """What receipts have brought to the waste tank before this hour."""
    waste_task: int
    """Which tanks feed the waste, if a changeover makes it here. No move changes that."""
    old_task: int
    """What the schedule in force makes here; for batches, what it starts."""
    old_size_kg: int
    pinned: bool


class ChangeoverData:
    allowed: bool
    hours: int
    waste_hours: int
    cost: float


class TaskData:
    """A mode or a recipe, with a tank for each input and output. It is done in whole steps."""

    unit: int
    grade: int
    tank: int
    batch: bool
    step_hours: int
    min_kg: int
    max_kg: int
    blend_kg: int
    step_cost: float
    ports_from: int
    ports_to: int
    like_from: int
    """The range of the unit's tasks that make the same grade."""
    like_to: int


class PortData:
    tank: int
    parts: int
    after_hours: int
    """0 for an input."""


class OrderData:
    """Sorted by grade, and then by the end of the window."""

    grade: int
    volume_kg: int
    first_hour: int
    """The first and last loading hours that it may use, given the past and the notice."""
    last_hour: int
    due: int
    onsite_only: bool
    firm: bool
    pinned: bool
    late_cost: float
    lost_cost: float
    old_hour: int
    old_tank: int


class HourData:
    next_loading: int
    """The nearest hours in which trucks may load, this one included."""
    last_loading: int


class BargeData:
    rate_kg: int
    most_hours: int
    berth_from: int
    berth_to: int
    loads_from: int
    """Its range of `pumps`: the hours of its load window, and then those of its discharge."""
    discharges_from: int
    discharges_to: int
    fixed_cost: float
    hour_cost: float


class Run:
    task: int
    start: int
    hours: int
    size_kg: int
    """Of each step: the rate, or a batch's size."""
    idle: int
    """The slots by which it could start sooner. This and the rest follow from the sequence."""
    waste_hours: int
    blended_hours: int


class Unit:
    runs: int
    cost: float
    penalty: float


class Edit:
    """A move's changes to a unit's `drafts`, and how to make room for them."""

    open: bool
    runs: int
    anchor: int
    """This run keeps its place. Those around it are pushed away, or else trimmed."""
    push_earlier: bool
    push_later: bool


class Grade:
    made_kg: int
    sold_kg: int


class Tank:
    opening_kg: int
    """Less what batches take at the very start."""
    stale: bool
    cost: float
    reserve_cost: float
    penalty: float


class TankHour:
    flow_kg: int
    fills: int
    draws: int
    released: int
    """The first hour in which the tank may be drawn, given the fills up to this one."""


class TankDay:
    """Levels count from the day's opening level, so a change to one day leaves the others."""

    stale: bool
    net_kg: int
    lowest_kg: int
    lowest_fall_kg: int
    """The lowest of the levels that follow a fall."""
    highest_kg: int
    held_hours: int
    held_at: int
    outage_hours: int
    closed_since: int
    """When the hold that is in force at midnight began."""


class Truck:
    hour: int
    tank: int


class GantryCount:
    trucks: int
    over_bays: int


class Pump:
    barge: int
    hour: int
    tank: int
    old_tank: int
    pinned: bool


class Transfer:
    """One hour of it. Those that are not `on` are spare."""

    on: bool
    source: int
    target: int
    hour: int
    old: bool
    pinned: bool


class Totals:
    booked_cost: float
    """Late and lost orders, and cargo."""
    changes: int
    pins_broken: int
    unserved: int
    """Firm orders with no pickup."""
    gantry_excess: int
    transfers: int
    barges_stale: bool
    barge_cost: float
    barge_penalty: float
    cost: float
    """By the rules alone."""
    objective: float
    """The cost, with the goal's prices and the tie-breaks."""
    penalty: float
    truck_penalty: float
    """The part of the penalty that other hours and tanks for trucks might remove."""
    holding_cost: float


class Breach:
    rule: int
    subject: int
    hour: int
    amount: float


class Focus:
    """Where a move should act."""

    rule: int
    grade: int
    tank: int
    unit: int
    hour: int
    amount: float


class Span:
    first: int
    end: int


class Availability:
    """What an hour of a tank offers to a truck."""

    next_open: int
    closes: int
    peak_kg: int
    """The highest level in the next hold."""


class Waiting:
    order: int
    priority: float
    keeps_site: bool
    hour: int
    tank: int


class TankAhead:
    """A tank while trucks are being assigned."""

    taken_kg: int
    later_spare_kg: int


class Journal:
    entries: int
    working: int
    """The addresses of three copies of the schedule's tables, and their size in bytes."""
    accepted: int
    best: int
    size: int


class Annealing:
    random: int
    temperature: float
    breach_price: float
    weight_growth: float
    weight_decay: float
    tie_break: float
    recording: bool
    breaches: int
    loading: bool
    first_only: bool
    moves: int
    next_review: int
    best_objective: float
    best_breach: float
    best_is_current: bool


class MoveCount:
    share: float
    """Running total of the chances, over the moves up to this one."""
    tried: int
    accepted: int
    assigned: int


class State:
    params: SearchParams
    exponentials: Table[float]
    plant: PlantData
    grade_data: Table[GradeData]
    tank_data: Table[TankData]
    tanks_by_grade: Table[int]
    outages: Table[bool]
    """[tank, hour]"""
    reserve_data: Table[ReserveData]
    unit_data: Table[UnitData]
    slot_data: Table[SlotData]
    """[unit, slot]"""
    slot_at: Table[int]
    """[unit, hour]: the first slot at or after the hour."""
    changeover_data: Table[ChangeoverData]
    """[unit × grades + old grade, new grade]"""
    cycle_places: Table[int]
    """[unit, grade]: a bit for each of the grade's places on the wheel."""
    task_data: Table[TaskData]
    port_data: Table[PortData]
    tasks_by_grade: Table[int]
    old_runs: Table[Run]
    order_data: Table[OrderData]
    hour_data: Table[HourData]
    barge_data: Table[BargeData]

    # The schedule and what follows from it. From `runs` on, `remember` a row that you change.
    totals: Totals
    units: Table[Unit]
    grades: Table[Grade]
    tanks: Table[Tank]
    runs: Table[Run]
    """[unit, position]"""
    tank_hours: Table[TankHour]
    tank_days: Table[TankDay]
    trucks: Table[Truck]
    gantry_hours: Table[GantryCount]
    gantry_days: Table[GantryCount]
    pumps: Table[Pump]
    transfers: Table[Transfer]

    # Working space.
    annealing: Annealing
    journal: Journal
    journal_entries: Table[Span]
    weights: Table[float]
    """[subject × rules + rule, day]"""
    breaches: Table[Breach]
    move_counts: Table[MoveCount]
    focus: Focus
    edits: Table[Edit]
    drafts: Table[Run]
    timed: Table[Run]
    disturbed: Table[Span]
    """[grade]: the hours in which a move changed its flows."""
    spare_kg: Table[int]
    """[tank, hour]: the most that can be drawn then and leave later draws their stock."""
    availability: Table[Availability]
    outlooks: Table[TankAhead]
    waiting: Table[Waiting]
    tallies: Table[int]
    new_trucks: Table[Truck]
    new_pumps: Table[int]


SCHEDULE_TABLES = (
    "totals",
    "units",
    "grades",
    "tanks",
    "runs",
    "tank_hours",
    "tank_days",
    "trucks",
    "gantry_hours",
    "gantry_days",
    "pumps",
    "transfers",
)
