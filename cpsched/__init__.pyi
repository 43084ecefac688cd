from .budget.progress import Progress as Progress
from .checker.verdict import Verdict as Verdict, Violation as Violation, check as check
from .cpsat.handles import OptionalInterval as OptionalInterval
from .demand.forecasting import forecast as forecast
from .demand.outlook import GradeOutlook as GradeOutlook, Outlook as Outlook
from .errors import Fault as Fault, InputError as InputError
from .explain.conflict import Requirement as Requirement
from .files.frames import (
    instance_from_frames as instance_from_frames,
    instance_to_frames as instance_to_frames,
    schedule_from_frames as schedule_from_frames,
    schedule_to_frames as schedule_to_frames,
)
from .files.orders import OrderImport as OrderImport, add_orders as add_orders
from .files.schema import json_schema as json_schema
from .files.store import (
    load_instance as load_instance,
    load_plan as load_plan,
    load_schedule as load_schedule,
    save_instance as save_instance,
    save_plan as save_plan,
    save_schedule as save_schedule,
    save_template as save_template,
)
from .files.tables import TableOptions as TableOptions
from .generator.scenario import Generated as Generated, generate as generate
from .mip.export import MipExport as MipExport, export_mip as export_mip
from .mip.fixed import (
    FailedRows as FailedRows,
    MipVerdict as MipVerdict,
    check_against_mip as check_against_mip,
)
from .planning.answers import Repair as Repair
from .planning.changes import Change as Change
from .planning.comparison import CostComparison as CostComparison
from .planning.diff import Diff as Diff, diff as diff
from .planning.events import Event as Event, Fact as Fact
from .planning.explanation import (
    Explanation as Explanation,
    Limit as Limit,
    RunExplanation as RunExplanation,
    explain_runs as explain_runs,
    explain_schedule as explain_schedule,
)
from .planning.feasible import Feasibility as Feasibility, feasible as feasible
from .planning.given_up import LateOrder as LateOrder
from .planning.left_out import (
    LeftOut as LeftOut,
    Omission as Omission,
    why_left_out as why_left_out,
)
from .planning.promise import Offer as Offer, Promise as Promise, promise as promise
from .planning.replan import Replanned as Replanned, replan as replan
from .planning.result import Result as Result
from .planning.robust import Tradeoff as Tradeoff, tradeoff as tradeoff
from .planning.roll import Rolled as Rolled, roll_forward as roll_forward
from .planning.simulation import simulate as simulate
from .planning.solve import solve as solve
from .planning.update import Updated as Updated, update as update
from .planning.user_model import (
    CpExport as CpExport,
    PlantModel as PlantModel,
    cp_model as cp_model,
    export_cpsat as export_cpsat,
)
from .problem.concessions import Concession as Concession
from .problem.instance import Instance as Instance
from .problem.records.calendars import (
    Calendar as Calendar,
    LoadingHours as LoadingHours,
    Shift as Shift,
    Window as Window,
    WorkCalendar as WorkCalendar,
)
from .problem.records.equipment import (
    Changeover as Changeover,
    Cleaning as Cleaning,
    Input as Input,
    Output as Output,
    Period as Period,
    Product as Product,
    Recipe as Recipe,
    Resource as Resource,
    SiteUnit as SiteUnit,
    Unit as Unit,
    Use as Use,
    Waste as Waste,
)
from .problem.records.storage import (
    Forecast as Forecast,
    Grade as Grade,
    Store as Store,
    Swing as Swing,
    Tank as Tank,
)
from .problem.records.trade import (
    Barge as Barge,
    Blend as Blend,
    Gantry as Gantry,
    Jetty as Jetty,
    Order as Order,
    Receipt as Receipt,
    Shipment as Shipment,
    Supply as Supply,
    Terminal as Terminal,
)
from .problem.schedule import (
    Batch as Batch,
    Delivery as Delivery,
    Pickup as Pickup,
    Pumping as Pumping,
    Run as Run,
    Schedule as Schedule,
    TankChange as TankChange,
    Transfer as Transfer,
)
from .problem.table_mapping import TableMapping as TableMapping
from .report.comparison import save_comparison as save_comparison
from .report.html.document import Report as Report, build_report as build_report
from .report.study_files import save_study as save_study
from .risk.assumptions import Disturbances as Disturbances, Penalties as Penalties
from .risk.risk import (
    AssumedPrices as AssumedPrices,
    DayRisk as DayRisk,
    GradeService as GradeService,
    Risk as Risk,
    TankRisk as TankRisk,
)
from .studies.compare import compare as compare
from .studies.comparison import Comparison as Comparison, EngineRun as EngineRun
from .studies.runner import StudyProgress as StudyProgress
from .studies.study import ScenarioResult as ScenarioResult, Study as Study
from .studies.whatif import whatif as whatif

__version__: str
