"""Every rule by its name, and the network that they make together."""

from collections.abc import Callable, Iterable, Sequence

from cpsched.errors import Fault, InputError
from cpsched.mip import (
    barges,
    batches,
    blending,
    general,
    objective,
    sequencing,
    tanks,
    trucks,
    unit,
)
from cpsched.mip.lines import Hours, Line, activities_from, all_lines
from cpsched.mip.model import Model
from cpsched.mip.network import Network, Variant
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant, PlantWaste
from cpsched.problem.production import Mode

# These rules need no row: the hours that they close get no variable.
CLOSING: dict[str, Callable[[Plant, Line, Hours], Hours]] = {
    "horizon": general.horizon,
    "route": general.route,
    "one-at-a-time": unit.batch_in_hand,
    "rate": unit.rate,
    "barge-window": barges.barge_window,
    "onsite-only": trucks.onsite_only,
    "order-window": trucks.order_window,
    "test-hold": tanks.held_until,
    "calendar": trucks.calendar,
    "downtime": unit.downtime,
    "outage": tanks.outage,
}
# The auxiliary columns, in the order in which they need each other.
STATES: dict[str, Callable[[Network], None]] = {
    "sequence": sequencing.last_product,
    "batch-size": batches.batch_flows,
    "blending": blending.blend_columns,
    "stock": tanks.levels,
    "jetty-slots": barges.barges_used,
    "barge-balance": barges.cargoes,
}
ROWS: dict[str, Callable[[Network], None]] = {
    "route": general.one_tank_each,
    "in-hand": general.in_hand,
    "one-at-a-time": unit.one_at_a_time,
    "batch-size": batches.batch_size,
    "sequence": sequencing.sequence,
    "changeover": sequencing.changeover,
    "min-campaign": sequencing.min_campaign,
    "cleaning": unit.cleaning,
    "waste": sequencing.waste,
    "blending": blending.blending,
    "minimum-run": sequencing.minimum_run,
    "handshake": unit.handshake,
    "stock": tanks.stock,
    "ullage": tanks.ullage,
    "heel": tanks.heel,
    "test-hold": tanks.test_hold,
    "outage": tanks.unchosen_flows,
    "final-stock": tanks.final_stock,
    "transfer": tanks.transfer,
    "barge-line": barges.barge_line,
    "barge-capacity": barges.barge_capacity,
    "barge-balance": barges.barge_balance,
    "jetty-berths": barges.jetty_berths,
    "jetty-slots": barges.jetty_slots,
    "order-once": trucks.order_once,
    "gantry-bays": trucks.gantry_bays,
    "gantry-slots": trucks.gantry_slots,
    "service-level": trucks.service_level,
}
COSTS: dict[str, Callable[[Network], None]] = {
    "holding": objective.holding,
    "cargo_holding": objective.cargo_holding,
    "barges": objective.barges,
    "changeovers": objective.changeovers,
    "idle": objective.idle,
    "margins": objective.margins,
    "lost_sales": objective.lost_sales,
    "starts": objective.starts,
    "batches": objective.batches,
    "late_orders": objective.late_orders,
    "final_value": objective.final_value,
}


def require_basic(plant: Plant) -> None:
    """Raises `InputError` for each key in use that the MIP does not have."""
    if plant.extensions:
        fix = "use the engine auto or cpsat"
        raise InputError(
            Fault(key, "the MIP does not have this rule", fix) for key in plant.extensions
        )


def build(
    plant: Plant,
    variant: Variant,
    pause: Callable[[], object] = lambda: None,
    forced: Iterable[tuple[Line, Hours]] = (),
) -> Network:
    """`forced` tasks get a variable even where a rule closes them, so that their flows count."""
    require_basic(plant)
    if (waste := plant.waste) and not variant.waste and _waste_mode(plant, waste).inputs:
        cause = "a variant without waste cannot feed this site's waste runs"
        raise InputError([Fault("variant", cause, "choose full or reduced-auxiliary")])
    net = Network(plant, variant, Model(pause))
    kept = set(net.tanks)
    for line in all_lines(plant):
        pause()
        in_variant = set(line.tanks) <= kept and (variant.pumping or line.kind != "move")
        if in_variant and (hours := _open_hours(plant, line)):
            net.open(line, hours)
    for line, hours in forced:
        net.open(line, hours)
    for table in (STATES, ROWS, COSTS):
        for net.model.rule, add in table.items():
            add(net)
    return net


def _waste_mode(plant: Plant, waste: PlantWaste) -> Mode:
    return plant.units[waste.unit].modes_of(waste.grade)[0]


def _open_hours(plant: Plant, line: Line) -> Hours:
    hours: Hours = range(plant.steps)
    for rule in CLOSING.values():
        if not (hours := rule(plant, line, hours)):
            break
    return hours


def read_answer(net: Network, values: Sequence[float]) -> Activities:
    """The schedule in a solution, with the waste runs put back if the variant has none."""
    chosen = [(line, t) for line, xs in net.tasks.items() for t, x in xs.items() if values[x] > 0.5]
    if (waste := net.plant.waste) and not net.waste:
        line = Line("make", waste.tank, _waste_mode(net.plant, waste).rate_kg, waste.unit)
        due = enumerate(sequencing.waste_due(net))
        chosen += [(line, t) for t, changes in due if any(values[x] > 0.5 for x in changes)]
    return activities_from(chosen, {task: round(values[x]) for task, x in net.size.items()})
