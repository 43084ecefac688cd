"""Open the planner's desk in a browser."""

import argparse
import json

from cpsched.cli import common


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "instance", nargs="?", metavar="INSTANCE", help="a workbook or JSON [what was last open]"
    )
    parser.add_argument(
        "schedule", nargs="?", metavar="SCHEDULE", help="the plan, if it has a file of its own"
    )
    parser.add_argument("--port", type=_port, default=0, metavar="N", help="[any free one]")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(args: argparse.Namespace) -> int:
    import threading
    import webbrowser
    from contextlib import suppress

    from cpsched.desk.server import Server, open_workspace
    from cpsched.report.terminal import say

    server = Server(open_workspace(args.instance, args.schedule), args.port)
    address = server.guard.address
    with suppress(KeyboardInterrupt):
        print(json.dumps({"address": address}) if args.json else address, flush=True)
        say(
            "The desk is open at that address. Ctrl-C closes it; unsaved work is kept.", stderr=True
        )
        if not args.no_browser:
            # Some browsers do not return until they are closed.
            ticket = server.guard.single_use_address
            threading.Thread(target=webbrowser.open, args=[ticket], daemon=True).start()
        server.run()
    return common.YES


def _port(word: str) -> int:
    if not word.isdecimal() or int(word) > 65535:
        raise argparse.ArgumentTypeError(f"{word!r} is not a port; give 0 to 65535")
    return int(word)
