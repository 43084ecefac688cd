"""A planner's questions: `solve`, `feasible`, and rescheduling a plan that is in force."""
