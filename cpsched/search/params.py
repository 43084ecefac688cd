"""The values that steer the search. The day model keeps its own beside its rows."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchParams:
    """A breach is measured in hours of production. Temperatures are shares of a campaign's cost."""

    breach_fixed: float = 1.0
    """Added to every breach, so that few large ones are preferred to many small ones."""
    hard_violation_penalty: float = 8.0
    """A forbidden changeover, a broken pin or barge rule: no small step mends one."""
    held_hour: float = 0.5
    """Each hour by which a draw lies inside a test hold."""
    unclean_hour: float = 0.3
    """Each hour worked past a cleaning. One short stop mends them all."""
    crowded_truck: float = 1.5
    """A truck past the bays or slots."""
    unserved: float = 20.0
    """A firm order with no pickup: worse than any pickup that breaks a rule."""

    review_moves: int = 100
    """Moves between updates of the weights and of the breaches that moves aim at."""
    review_moves_a_breach: int = 8
    """Many breaches lengthen that wait, or a weight would grow before any move aims at it."""
    weight_growth: float = 0.05
    """A breach that is still there at a review gets this much dearer."""
    weight_decay: float = 0.003
    """While cooling, every weight falls back by this much: a busy rule breaks at 1 review in 17."""
    first_weight_decay: float = 0.001
    """While there is no schedule yet, weights must be remembered for longer."""
    most_weight: float = 1e6
    """Beyond this, costs would drown in the rounding of penalties."""
    aim_share: float = 0.7
    """The share of moves that target a breach. The rest keep the whole schedule moving."""
    aim_hours: float = 40.0
    """How long before a breach its cause usually lies."""

    long_step_hours: float = 16.0
    """The mean of a long step. Half of all steps are of an hour or two."""
    reach_runs: float = 4.0
    """How many runs away a move usually looks for a partner."""

    fuller_tank: float = 0.6
    """The chance that an input's tank gives way to a fuller one, for each other that it has."""
    tank_in_use: float = 0.5
    """The same for a swing tank that has another grade at the time."""

    keep_trucks: float = 0.45
    """Share of truck assignments that leave each truck where it is, if it still fits."""
    same_order: float = 0.4
    """Share of the others that take trucks in their present order, and not by deadline."""
    keep_site: float = 0.8
    """Share that keep trucks at their site, since terminal stock is dear to replace."""
    truck_margin_hours: float = 28.0
    """Trucks are assigned again this far around a change, on average."""
    optimistic_share: float = 0.15
    """Share of moves that may count on trucks to pay for any stock that they add."""
    punctual_share: float = 0.2
    """Share that may count on late and lost orders to come on time."""

    first_seconds: float = 0.1
    """The length of the first cooling, and of the first look for a schedule."""
    find_growth: float = 1.5
    """Each look for a schedule is this much longer than the last."""
    stuck_seconds: float = 3.0
    """Once a look is this long, CP-SAT tries the last breaches between looks."""
    cooling_growth: float = 2.5
    """Each cooling is this much longer than the last, so that good schedules come early."""
    longest_share: float = 0.18
    """Of the time. Runs differ more by chance than by length, so several beat one long one."""
    longest_seconds_a_day: float = 1.0
    """A short horizon gains nothing from longer coolings."""
    neighbourhood_share: float = 0.1
    """CP-SAT's time, as a share of the annealing before it."""
    neighbourhoods_after_seconds: float = 0.5
    """A shorter cooling leaves more to gain by the next one than by CP-SAT."""
    first_beam: int = 1_000
    """States that the first beam search keeps. It takes a tenth of a second on 100 hours."""
    beam_growth: int = 6
    """Each beam is this much wider than the last."""
    beams: int = 3
    """A wider one than the last would take more than a few seconds."""
    first_temperature: float = 0.5
    """While there is no schedule yet."""
    near_temperature: float = 0.02
    """The same in a look for a schedule near the old one: no breach is yet worth a change."""
    near_growth: float = 5.0
    """A second such look is this much hotter."""
    first_price: float = 10.0
    """Of an hour's breach in any of these looks, in temperatures."""
    mending_price: float = 60.0
    """The same where a few breaches are mended: about as much as a step in the campaigns."""
    hot: float = 0.4
    """Where a cooling starts that may reorder the campaigns."""
    warm: float = 0.12
    """Where one starts that refines the best schedule."""
    cold: float = 0.01
    """Where both end."""
    breach_price: float = 1.0
    """Of an hour's breach before its weight, in temperatures."""
    breach_reserve_days: float = 1.0
    """It is at least what the dearest reserve charges for an hour's production in so many days."""
    changeover_share: float = 0.3
    """The unit of temperature is this share of a changeover's cost..."""
    holding_hours: float = 8.0
    """...or if that is more, the cost of holding this many hours' production for a day."""
    tie_break: float = 1.0
    """Of the coldest temperature. It makes few runs and transfers win among equal costs."""

    pool_size: int = 4
    """Schedules that are kept for splicing."""
    rough_tries: int = 2
    """The dispatch rule is given up after so many more poor guides than good ones."""
    rough_tolerance: float = 0.02
    """A guide is good if it leads to a schedule within this share of the best."""
    rough_start_seconds: float = 0.7
    """If the first look finds no schedule, it gets this long to give the second a start."""
    rough_longest_share: float = 0.3
    """Of the time. With no trucks to hold them, runs gain more from a long cooling."""
    rough_heat: float = 0.5
    """Its hot coolings start at this share of the mean cost of a run..."""
    hottest: float = 30.0
    """...but no higher, since much of a cost may be beyond any schedule's reach."""
    rough_cold: float = 0.1
    """They end here, and annealing with real trucks goes on from there..."""
    rough_range: float = 100.0
    """...or at so many times less than they started."""
    rough_warmth: float = 1.5
    """A warm one starts this many times above the middle of that range."""
    polishing_heat: float = 0.07
    """Where that annealing starts. Any higher would undo the guide."""
    polishing_share: float = 0.25
    """Its time, as a share of the guide's."""
    part_load_share: float = 0.95
    """Of what a part of a late truck would save. The rest is a step that annealing can climb."""
    whole_loads_from: float = 0.1
    """The share of a cooling, at its end, in which only whole trucks count."""
    run_step_share: float = 0.25
    """A long step is at least this share of the mean run."""

    tidying_share: float = 0.1
    """The most of the time that tidying a finished plan may take."""
    tidying_seconds_a_day: float = 0.03
    """More finds little else to tidy."""
    least_tidying_seconds: float = 0.05
    """A plan that is proved at once still gets this long."""
    tidying_rest: float = 0.8
    """The most that it takes of the time that is left. The checker needs the rest."""
    tidying_heat: float = 0.3
    """Where its temperature starts, in runs too many."""
    crowding: float = 0.2
    """Two trucks in one hour, in runs too many."""
    batch_fault: float = 0.5
    """A batch, in runs too many. It counts twice if not full, and thrice if not round either."""

    notable_share: float = 0.03
    """Of the price. Late trucks or barges that cost more are worth a stricter plant."""
    cheap_share: float = 0.5
    """An order may be late there too, if a day costs less than this share of the mean late day."""

    window_seconds: float = 0.4
    """The most that CP-SAT spends on one neighbourhood."""
    window_growth: float = 1.15
    """A kind of neighbourhood grows by this while CP-SAT finishes it..."""
    window_shrinkage: float = 0.8
    """...and shrinks by this when it does not."""
    record_fading: float = 0.25
    """The weight of a kind's last step in its record."""
    exploring_share: float = 0.3
    """The share of steps that ignore the records, since what pays changes as the schedule does."""
    close_enough: float = 5e-5
    """A step ends this near to its bound, as a share of the whole schedule's price."""
    window_breach_share: float = 0.5
    """In a neighbourhood, a missing hour's production weighs this share of the whole price."""

    head_start_seconds: float = 0.7
    """A first schedule matters more than a bound, and importing the solvers would slow it down."""
    before_bound_seconds: float = 1.0
    """One core searches this long before it turns to the bound, which a good cost prunes."""
    before_exact_seconds: float = 2.0
    """And this long before the exact model, which starts from the best schedule."""
    finding_share: float = 0.3
    """Of the time. With no schedule by then, branching may show that there is none."""
    proving_share: float = 0.3
    """Of one core. After that, the bound keeps it only while that pays."""
    proving_turn_share: float = 0.25
    """Of the time that is then left: how long the bound has to show it."""
    second_worker_gain: float = 0.3
    """What one more worker would take off the cost, as a share of what the others do."""
    short_proving_share: float = 0.8
    """The same for a few days, whose day model is solved to its end long before the exact one."""
    following_seconds_a_day: float = 0.05
    """The day model's optimum is near the true one, and a short cooling often closes the gap."""
    refining_seconds_a_day: float = 0.4
    """On a short horizon, neighbourhoods close what is then left sooner than the exact model."""
    exact_variables: int = 40_000
    """The exact model is worth a core up to this size."""
