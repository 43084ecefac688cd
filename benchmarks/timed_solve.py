"""One solve in a process of its own, for `benchmarks.speed`. It prints one JSON object.

It uses the public API alone, so that it also runs on a released tree.
"""

import json
import resource
import sys
import time

import cpsched


def main(path: str, launched: float, target: float | None, options: dict) -> dict:
    def watch(progress: cpsched.Progress) -> None:
        if target is not None and progress.cost is not None and progress.cost <= target:
            raise KeyboardInterrupt

    try:
        instance = cpsched.load_instance(path)
    except cpsched.InputError:
        return {"status": "refused"}
    solve = cpsched.solve
    start_up = time.time() - launched
    result = solve(instance, on_progress=watch, **options)
    answer, first = result.to_dict(), result.first_schedule_seconds
    return {
        **{key: answer[key] for key in ("status", "cost", "bound", "gap", "seconds")},
        "first": None if first is None else round(start_up + first, 2),
        "search": first,
        "whole": round(time.time() - launched, 2),
        "megabytes": round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024),
        "history": [(p.seconds, p.cost, p.bound, p.stage) for p in result.history],
    }


if __name__ == "__main__":
    print(json.dumps(main(*json.loads(sys.argv[1])), default=float))
