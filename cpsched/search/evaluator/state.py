"""The tables that compiled code works on. Quantities are kilograms, and time is in steps.

A unit counts time in *slots*, the steps in which it can work, so a run flows around downtime and
closed shifts. Indexes are -1 for "none". Classes named `...Data` hold what the plant and the goal
fix, and `fields.row` fills them.
"""

from cpsched.search.evaluator.fields import Index, Limit, Money
from cpsched.search.native.tables import Table
from cpsched.search.params import SearchParams

# Rows of `State.openings`. A tank's `onsite` picks one of the first two, and supplies follow.
TERMINAL, GANTRY, EITHER_SITE, ANY_STEP = range(4)


class PlantData:
    steps: int
    days: int
    steps_per_day: int
    per_hour: int
    opening_step: int
    """The moment of the opening stocks."""
    now: int
    """The first step that the goal leaves open."""
    late_steps: int
    """Lateness is charged for each started period of this length."""
    berths: Index
    """This and the next are resources."""
    jetty_slots: Index
    bays: Limit
    """Of the gantry."""
    queue_steps: int
    """How long a round's trucks may take."""
    transfer_kg: int
    waste_tank: Index
    change_cost: Money


class StepData:
    day: int
    costings: int
    """How many times what is in stock after this step will be charged for."""
    costings_before: int
    """The sum of that over the steps before."""


class DayData:
    costed: bool
    """Whether holding and margins are charged at its end."""


class Opening:
    """The nearest steps in which a calendar is open, this one included."""

    next: int
    last: int


class SiteData:
    """The resources that a truck takes at the terminal, or at the gantry."""

    bays: Index
    slots: Index


class GradeData:
    tanks_from: int
    """Its tanks are those of `tanks_by_grade` from here to `tanks_to`; on-site ones come first."""
    onsite_to: int
    tanks_to: int
    orders_from: int
    orders_to: int
    makers_from: int
    """Its range of `methods_by_grade` for the methods that give it."""
    makers_to: int
    users_from: int
    """The same for those that take it."""
    users_to: int
    hour_kg: float
    """What flows in a usual hour. Breaches in kilograms are measured in these."""
    min_kg: int
    max_kg: Limit
    target_kg: int
    min_campaign_steps: int
    holding: Money
    final_value: Money
    safety_stock_kg: int
    safety_ullage_kg: int
    margin_cost: Money
    dispatched: bool
    """Whether the dispatch rule loads its trucks. Its tanks are then kept by round."""


class TankData:
    grade: int
    onsite: bool
    capacity_kg: int
    initial_kg: int
    heel_kg: int
    min_final_kg: int
    hold_steps: int
    held_until: int
    holding: Money
    has_outage: bool
    swing: Index
    stores_from: int
    """Its range of `stores_by_tank`."""
    stores_to: int
    reserves_from: int
    reserves_to: int


class SwingData:
    """A swing tank is one tank for each of its grades. The one in use is its *holder*."""

    tanks_from: int
    """Its range of `tanks_by_swing`. The first is the holder at the start."""
    tanks_to: int
    steps: int
    free_from: int
    cost: Money
    max_residue_kg: int
    residue_cost: Money


class SwingStepData:
    old_tank: int
    """The holder to which the schedule in force changes here."""
    pinned: bool


class StoreData:
    tanks_from: int
    """Its range of `tanks_by_store`."""
    tanks_to: int
    capacity_kg: int
    initial_kg: int
    hour_kg: float
    dispatched: bool


class ReserveData:
    first_day: int
    end_day: int
    stock_kg: int
    stock_price: Money
    room_kg: int
    room_price: Money


class ResourceData:
    """Whatever has a capacity in each step: a crew, the bays or the berths.

    A day's slots are taken in its first step, and the jetty's in step 0.
    """

    rule: int
    limited: bool
    breach_size: float
    """Of going over by an amount of 1 for a step."""


class UnitData:
    slots: int
    first_slot: int
    """The first that is not in the past."""
    past_runs: int
    waste_from: int
    """The first step in which the next changeover may make waste."""
    old_runs: int
    tracked: bool
    """Whether the goal compares its work with the old, or pins any."""
    last_grade: Index
    campaign_owed: int
    filling: Index
    methods_from: int
    methods_to: int
    waste_task: Index
    idle_cost: Money
    start_cost: Money
    has_min_run: bool
    clean_after: int
    cleaning_steps: int
    worked: int
    stood: int
    cycle_length: int


class SlotData:
    step: int
    clock: int
    """How many steps before it are in open shifts. Changeovers and cleanings count those."""
    stretch_from: int
    """The slots around it that follow one another without a stop."""
    stretch_to: int
    waste_receipt_kg: int
    """What receipts have brought to the waste tank before this step."""
    waste_task: int
    """Which tanks feed the waste, if a changeover makes it here. No move changes that."""


class SlotGoal:
    old_task: int
    """What the schedule in force makes here; for batches, what it starts."""
    old_size_kg: int
    pinned: bool
    barred: int
    """The tanks of the pinned runs on either side, which must not grow into this slot."""
    also_barred: int


class ChangeoverData:
    allowed: bool
    steps: int
    waste_steps: int
    cost: Money


class Task:
    """A *method*, which is a mode or a recipe, with a tank for each input and output.

    The table begins with a task for each method. Moves add others as they need them.
    """

    method: int
    unit: int
    grade: int
    tank: int
    """That of its first output. `task_tanks` has them all."""
    batch: bool
    length: int
    """The steps of one batch; 1 for a mode."""
    min_kg: int
    max_kg: int
    size_step_kg: int
    round_kg: int
    """A planner would call its multiples round sizes."""
    blend_kg: int
    min_run_steps: int
    cost: Money
    cost_per_kg: Money
    ports_from: int
    ports_to: int
    uses_from: int
    uses_to: int
    like_from: int
    """The range of the unit's methods that make the same grade."""
    like_to: int
    next: int
    """Another task of the same method, or among spare tasks the next of those."""
    in_use: bool


class TaskPool:
    kept: int
    """So many tasks stay until the next schedule is loaded."""
    end: int
    spare: int
    added: int
    """Since unused tasks were last made spare."""


class PortData:
    grade: int
    parts: int
    after_steps: int
    """0 for an input."""


class UseData:
    resource: int
    amount: int


class OrderData:
    """Sorted by grade, and then by the end of the window."""

    grade: int
    volume_kg: int
    vessel_kg: int
    """What a vessel loads in a step; 0 for a truck."""
    steps: int
    calendar: int
    """The row of `openings` in which some tank can serve it."""
    first_step: int
    """The first and last of those that it may use, given the past and the notice."""
    last_step: int
    due: int
    onsite_only: bool
    firm: bool
    pinned: bool
    late_cost: Money
    lost_cost: Money
    old_step: int
    old_tank: int


class RoundData:
    """A step in which the dispatch rule loads trucks."""

    step: int
    period_end: int
    """The last round of its costing period."""


class HoldWindow:
    """The steps in which a fill closes a tank for a round."""

    first: int
    end: int
    near_first: int
    """These reach `queue_steps` further, to fills that leave its trucks little time to load."""
    near_end: int
    shut: bool
    """Whether it is closed then in any case."""


class DispatchData:
    """An order's rounds. The last is the last in which it is on time."""

    first_round: int
    last_round: int
    may_be_late: bool
    urgent: bool
    """Stock is kept back for it."""
    credit_per_kg: float
    """What it would save in each period to load it in part."""


class BargeData:
    rate_kg: int
    most_steps: int
    berth_from: int
    berth_to: int
    loads_from: int
    """Its range of `pumps`: the steps of its load window, and then those of its discharge."""
    discharges_from: int
    discharges_to: int
    under_way: bool
    """It has cargo at the start, so its berth, slot and fixed cost are no choice."""
    fixed_cost: Money
    step_cost: Money


class ReceiptData:
    step: int
    tank: int
    volume_kg: int


class SupplyData:
    grade: int
    volume_kg: int
    cost: Money
    most: Limit
    calendar: int


class Run:
    task: int
    start: int
    steps: int
    size_kg: int
    """The flow of a step, or the size of each batch."""
    idle: int
    """The slots by which it could start sooner. This and the rest follow from the sequence."""
    waste_steps: int
    blended_steps: int


class Unit:
    runs: int
    cost: float
    penalty: float
    untidiness: float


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
    stale: bool
    stale_round: int
    """The first that a move has changed, if the grade is dispatched."""
    margin_cost: float


class Tank:
    opening_kg: int
    """Less what batches take at the very start."""
    stale: bool
    cost: float
    reserve_cost: float
    penalty: float


class TankStep:
    flow_kg: int
    fills: int
    draws: int
    released: int
    """The first step in which the tank may be drawn, given the fills up to this one."""


class TankDay:
    """Levels count from the day's opening level, so a change to one day leaves the others."""

    stale: bool
    net_kg: int
    lowest_kg: int
    lowest_fall_kg: int
    """The lowest of the levels that follow a fall."""
    highest_kg: int
    held_steps: int
    held_at: int
    outage_steps: int
    closed_since: int
    """When the hold that is in force at midnight began."""


class TankRound:
    flow_kg: int
    """Since the round before, and without trucks."""
    outage_steps: int
    fills: int
    """Those that hold it in this round."""
    near_fills: int
    closed: bool
    level_kg: int


class GradeRound:
    """The running totals of a grade's dispatch as a round begins, so that it can resume there."""

    cost: float
    penalty: float
    sold_kg: int
    yielding_kg: int
    """The part of that which was not urgent."""
    arrival: int
    backlog: bool


class Spare:
    """Of a grade by a round, and the least of that from then on."""

    kg: int
    least_kg: int


class Swing:
    stale: bool
    changes: int
    differences: int
    """From the changes of the schedule in force."""
    requests: int
    penalty: float


class SwingStep:
    fills: int
    request: int
    """The holder to change to here, whether or not a fill needs it."""
    emptied: int
    """The holder whose residue is written off here."""
    residue_kg: int


class SwingDay:
    fills: int
    requests: int


class HolderDay:
    """What a swing tank's holder has besides its `TankDay`."""

    fills: int
    emptied: int
    opening_kg: int
    """The level with which it was last played. A write-off depends on that."""
    residue_kg: int
    excess_kg: int
    first_draw: int
    stray_draws: int


class TankChange:
    start: int
    old: int
    new: int


class Store:
    stale: bool
    penalty: float


class StoreStep:
    flow_kg: int


class StoreDay:
    stale: bool
    net_kg: int
    highest_kg: int


class Capacity:
    free: int


class Overuse:
    amount: int


class Count:
    count: int


class Truck:
    """A pickup, by a truck or a vessel."""

    step: int
    tank: int


class Pump:
    barge: int
    step: int
    tank: int
    old_tank: int
    pinned: bool


class Transfer:
    """One step of it. Those that are not `on` are spare."""

    on: bool
    source: int
    target: int
    step: int
    old: bool
    pinned: bool


class Delivery:
    step: int
    supply: int
    tank: int
    pinned: bool


class Totals:
    booked_cost: float
    """Whatever one activity costs by itself, such as a batch, a late order or cargo."""
    changes: int
    pins_broken: int
    unserved: int
    """Firm orders with no pickup."""
    transfers: int
    deliveries: int
    barges_stale: bool
    barge_cost: float
    barge_penalty: float
    barge_breaks: int
    crowding: float
    cost: float
    """By the rules alone."""
    price: float
    """The cost, with the goal's prices."""
    differences: int
    """All that the goal counts as a change."""
    objective: float
    """The price, with the tie-breaks."""
    penalty: float
    truck_penalty: float
    """The part of the penalty that trucks might remove, apart from that of the tanks."""
    holding_cost: float


class Breach:
    rule: int
    subject: int
    step: int
    amount: float


class Focus:
    """Where a move should act."""

    rule: int
    grade: int
    tank: int
    unit: int
    step: int
    amount: float
    on_order: bool
    """Whether it is on an order that is late or lost, as if that were a shortage."""


class Span:
    first: int
    end: int


class Availability:
    """What a step of a tank offers to a truck."""

    next_open: int
    closes: int
    peak_kg: int
    """The highest level in the next hold."""


class Leeway:
    """A day's changes to a grade's stock, and to what trucks could leave or take by midnight."""

    net_kg: int
    later_kg: int
    free_kg: int
    """The same, at no cost."""
    sooner_kg: int


class Waiting:
    order: int
    priority: float
    keeps_site: bool
    step: int
    tank: int


class TankAhead:
    """A tank while trucks are being assigned."""

    taken_kg: int
    later_spare_kg: int
    left_kg: int
    places: int
    """For so many more trucks in a round."""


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
    part_load_share: float
    limit: float
    """The move is refused above this, so the evaluator may give up once it is sure of that."""
    recording: bool
    breaches: int
    loading: bool
    first_only: bool
    tidying: bool
    """Then no move may break a rule, or pass the next two."""
    most_price: float
    most_differences: int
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


class Schedule:
    """The schedule and what follows from it. From `runs` on, `remember` a row that you change."""

    totals: Totals
    units: Table[Unit]
    grades: Table[Grade]
    tanks: Table[Tank]
    swings: Table[Swing]
    stores: Table[Store]
    overuse: Table[Overuse]
    """[resource]"""
    runs: Table[Run]
    """[unit, position]"""
    tank_steps: Table[TankStep]
    tank_days: Table[TankDay]
    tank_rounds: Table[TankRound]
    grade_rounds: Table[GradeRound]
    store_rounds: Table[Count]
    """[store, round]: its kilograms."""
    swing_steps: Table[SwingStep]
    swing_days: Table[SwingDay]
    holder_days: Table[HolderDay]
    """[tank, day]"""
    tank_changes: Table[TankChange]
    """[swing, position]"""
    store_steps: Table[StoreStep]
    store_days: Table[StoreDay]
    capacity: Table[Capacity]
    """[resource, step]"""
    overuse_days: Table[Overuse]
    trucks: Table[Truck]
    truck_counts: Table[Count]
    """[site, each hour, then each day, then each hour of the day], while tidying."""
    loaded: Table[Count]
    """[barge]: its steps of loading."""
    pumps: Table[Pump]
    transfers: Table[Transfer]
    deliveries: Table[Delivery]


class State(Schedule):
    params: SearchParams
    exponentials: Table[float]
    plant: PlantData
    step_data: Table[StepData]
    day_data: Table[DayData]
    openings: Table[Opening]
    """[calendar, step]"""
    site_data: Table[SiteData]
    grade_data: Table[GradeData]
    tank_data: Table[TankData]
    outages: Table[bool]
    """[tank, step], as are the next two."""
    loads: Table[bool]
    """Whether its site is open to trucks, and it is not out."""
    releases: Table[int]
    """The first step in which it may be drawn, after a fill in this one."""
    tanks_by_grade: Table[int]
    swing_data: Table[SwingData]
    swing_step_data: Table[SwingStepData]
    tanks_by_swing: Table[int]
    store_data: Table[StoreData]
    tanks_by_store: Table[int]
    stores_by_tank: Table[int]
    reserve_data: Table[ReserveData]
    resource_data: Table[ResourceData]
    resource_prices: Table[float]
    """[resource, step]: of an amount of 1 in all the steps before."""
    unit_data: Table[UnitData]
    slot_data: Table[SlotData]
    """[unit, slot]"""
    slot_goals: Table[SlotGoal]
    slot_at: Table[int]
    """[unit, step]: the first slot at or after the step."""
    slot_at_clock: Table[int]
    changeover_data: Table[ChangeoverData]
    """[unit × (grades + 1) + old grade + 1, new grade]. An old grade of -1 is the opening."""
    cycle_places: Table[int]
    """[unit, grade]: a bit for each of the grade's places on the wheel."""
    port_data: Table[PortData]
    use_data: Table[UseData]
    methods_by_grade: Table[int]
    old_runs: Table[Run]
    order_data: Table[OrderData]
    round_data: Table[RoundData]
    round_at: Table[int]
    """[step]: the first round at or after it."""
    hold_windows: Table[HoldWindow]
    """[tank, round]"""
    dispatch_data: Table[DispatchData]
    arrivals: Table[int]
    """Each grade's orders, by their first round."""
    least_costs: Table[float]
    """[grade]: of its tanks, if every truck loaded in its first round."""
    urgent_kg: Table[int]
    """[grade, round]: what must have been made by then."""
    barge_data: Table[BargeData]
    aboard_kg: Table[int]
    """[barge, grade]"""
    receipt_data: Table[ReceiptData]
    supply_data: Table[SupplyData]
    old_deliveries: Table[Delivery]
    weight_rows: Table[int]
    """[kind of subject]: where its rows of `weights` begin."""

    # Working space.
    annealing: Annealing
    journal: Journal
    journal_entries: Table[Span]
    weights: Table[float]
    """[subject and rule, day]"""
    breaches: Table[Breach]
    move_counts: Table[MoveCount]
    focus: Focus
    tasks: Table[Task]
    task_tanks: Table[int]
    """[task, port]"""
    task_pool: TaskPool
    new_tanks: Table[int]
    best_units: Table[Unit]
    best_runs: Table[Run]
    edits: Table[Edit]
    drafts: Table[Run]
    timed: Table[Run]
    new_changes: Table[TankChange]
    disturbed: Table[Span]
    """[grade]: the steps in which a move changed its flows."""
    spare_kg: Table[int]
    """[tank, step]: the most that can be drawn then and leave later draws their stock."""
    availability: Table[Availability]
    leeway: Table[Leeway]
    outlooks: Table[TankAhead]
    waiting: Table[Waiting]
    tallies: Table[int]
    dispatching: GradeRound
    queue: Table[int]
    credits: Table[float]
    """[order]: what loading it in part would have saved so far."""
    round_spare: Table[Spare]
    closing_rounds: Table[int]
    """[tank, round]: the next in which a fill holds it."""
    new_trucks: Table[Truck]
    new_pumps: Table[int]
