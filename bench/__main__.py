import argparse
from importlib import import_module

from . import debugger

parser = argparse.ArgumentParser(prog="python -m bench", description="Prints Markdown tables.")
parser.add_argument("parts", nargs="*", metavar="PART", help="debugger, tracer, ui or limits (default: all)")
parser.add_argument("--rounds", type=int, default=9, help="of the debugger's scenarios")
parser.add_argument("--only", default="", metavar="TEXT", help="the debugger's rows that contain this")
parser.add_argument("--workload", action="append", default=[], help="of the debugger's workloads")
arguments = parser.parse_args()
for part in arguments.parts or ["debugger", "tracer", "ui", "limits"]:
    if part == "debugger":
        debugger.main(arguments.rounds, arguments.only, arguments.workload)
    else:
        import_module(f"bench.{part}").main()
