from .advice.answers import Repair as Repair
from .advice.changes import Change as Change
from .advice.feasible import Feasibility as Feasibility, feasible as feasible
from .advice.left_out import LeftOut as LeftOut, Omission as Omission, why_left_out as why_left_out
from .advice.promise import Offer as Offer, Promise as Promise, promise as promise
from .advice.replan import Replanned as Replanned, replan as replan
from .checker.verdict import Verdict as Verdict, Violation as Violation, check as check
from .demand.assumptions import Disturbances as Disturbances, Penalties as Penalties
from .demand.forecasting import forecast as forecast
from .demand.outlook import GradeOutlook as GradeOutlook, Outlook as Outlook
from .demand.risk import (
    AssumedPrices as AssumedPrices,
    DayRisk as DayRisk,
    GradeService as GradeService,
    Risk as Risk,
    TankRisk as TankRisk,
)
from .demand.simulation import simulate as simulate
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
from .problem.instance import (
    Barge as Barge,
    Blend as Blend,
    Calendar as Calendar,
    Changeover as Changeover,
    Cleaning as Cleaning,
    Forecast as Forecast,
    Gantry as Gantry,
    Grade as Grade,
    Input as Input,
    Instance as Instance,
    Jetty as Jetty,
    LoadingHours as LoadingHours,
    Order as Order,
    Output as Output,
    Product as Product,
    Receipt as Receipt,
    Recipe as Recipe,
    Shipment as Shipment,
    SiteUnit as SiteUnit,
    Tank as Tank,
    Unit as Unit,
    Waste as Waste,
    Window as Window,
)
from .problem.schedule import (
    Batch as Batch,
    Pickup as Pickup,
    Pumping as Pumping,
    Run as Run,
    Schedule as Schedule,
    Transfer as Transfer,
)
from .problem.table_mapping import TableMapping as TableMapping
from .report.comparison import save_comparison as save_comparison
from .report.html.document import Report as Report, build_report as build_report
from .report.study_files import save_study as save_study
from .robust.solving import Tradeoff as Tradeoff, tradeoff as tradeoff
from .solving.result import Progress as Progress, Result as Result
from .solving.solve import solve as solve
from .studies.compare import compare as compare
from .studies.comparison import Comparison as Comparison, EngineRun as EngineRun
from .studies.runner import StudyProgress as StudyProgress
from .studies.study import ScenarioResult as ScenarioResult, Study as Study
from .studies.whatif import whatif as whatif
from .updating.concessions import LateOrder as LateOrder
from .updating.events import Event as Event, Fact as Fact
from .updating.roll import Rolled as Rolled, roll_forward as roll_forward
from .updating.update import Updated as Updated, update as update

__version__: str
