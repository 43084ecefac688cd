"""Sizes past which input is refused. Each lies well above real use."""

MAX_FILE_BYTES = 50_000_000
MAX_DAYS = 1_100
MAX_GRADES = 100
MAX_TANKS = 200
MAX_BARGES = 2_000
MAX_ORDERS = 100_000
MAX_RATES = 20
MAX_ROWS = 500_000
MAX_NAME_LENGTH = 200
MAX_HOURS = 1_000_000
MAX_TONNES = 10_000_000
MAX_PRICE = 1_000_000_000
# Costs are counted in 64-bit integers of 1e-7, which end near 9e11.
MAX_COST = 100_000_000_000
MIN_YEAR, MAX_YEAR = 1900, 9000
