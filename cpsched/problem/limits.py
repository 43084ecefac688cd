"""Sizes past which input is refused. Each lies well above real use."""

MAX_FILE_BYTES = 50_000_000
MAX_DAYS = 1_100
MAX_GRADES = 100
MAX_TANKS = 200
MAX_BARGES = 2_000
# Counted in trucks, after orders with a `truck_size` are split.
MAX_ORDERS = 100_000
MAX_RATES = 20
MAX_UNITS = 50
MAX_BLENDS = 10_000
MAX_RECEIPTS = 50_000
MAX_HOLIDAYS = 10_000
# These count all tanks or all units together. Windows are outages, or else downtime.
MAX_WINDOWS = 20_000
MAX_CHANGEOVERS = 100_000
MAX_RECIPES = 2_000
# The inputs, or the outputs, of one recipe or product.
MAX_PORTIONS = 30
# Of one grade.
MAX_ALIASES = 100
MAX_CALENDARS = 100
# The weekly entries of one calendar, and the periods of one resource.
MAX_SHIFTS = 100
MAX_PERIODS = 10_000
MAX_RESOURCES = 50
MAX_STORES = 100
MAX_SUPPLIES = 200
# Tanks, with a swing tank counted once for each grade that it may hold.
MAX_TANK_GRADES = 1_000
MAX_ROWS = 500_000
MAX_NAME_LENGTH = 200
MAX_EXTRA_COLUMNS = 200
MAX_TEXT_LENGTH = 32_767  # What a spreadsheet's cell holds.
MAX_HOURS = 1_000_000
MAX_TONNES = 10_000_000
MAX_RATIO = 1_000
MAX_PRICE = 1_000_000_000
# Costs are counted in 64-bit integers of 1e-7, which end near 9e11.
MAX_COST = 100_000_000_000
MIN_YEAR, MAX_YEAR = 1900, 9000
