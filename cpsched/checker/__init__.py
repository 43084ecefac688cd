"""Replays a schedule step by step and holds it to every rule. It imports no engine."""

from cpsched.checker.replay import Replay, replay
from cpsched.checker.verdict import RULES, Verdict, Violation, check, judge

__all__ = ["RULES", "Replay", "Verdict", "Violation", "check", "judge", "replay"]
