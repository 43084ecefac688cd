"""The planner's desk: a local web application over the public API. It schedules nothing itself."""
