"""One module for each command.

A module has a one-line docstring for `--help`, `configure(parser)` and `run(args)`, which returns
the exit code. It imports what is heavy inside `run`, so that small commands start fast.
"""
