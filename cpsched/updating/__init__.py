"""Carries a plan forward in time: `update` at any hour, and `roll_forward` to a midnight.

| module | job |
|---|---|
| `events`, `levels` | what the planner reports |
| `order_book` | which trucks loaded, and which orders are open |
| `actuals` | what the units and barges really did, and the levels that follow |
| `restart`, `units`, `barges`, `horizon` | an instance that starts from that state |
| `mending` | a valid schedule for it, giving up as little as it can |
"""
