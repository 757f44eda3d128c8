"""What a stop inside a running loop costs, for the rest of that loop."""

from dataclasses import replace

from .debugger import stopping
from .programs import Workload
from .rows import Bench

_SIZES = (3, 50_000, 150_000, 600_000, 2_000_000, 5_000_000, 15_000_000)
_NAMES = ["loop", *(f"loops/{name}" for name in ("while", "foreach", "dict-for", "nested"))]
_TARGETS = {"other_targets": dict.fromkeys(_NAMES[2:], 2), "remark": "; 2 beyond `for` and `while`"}
ROWS = (
    stopping("pause in the loop, then continue", "paused", 1.3, quick=_NAMES[0], **_TARGETS),
    stopping("stop in it, `next` twice, delete, continue", "stepped", 1.3, quick=_NAMES[4], **_TARGETS),
)


def main(bench: Bench) -> None:
    own = replace(bench, workloads=[Workload(name, _SIZES, "$n < 0", "main:total") for name in _NAMES])
    own.table("after a stop in a loop, times bare `tclsh`", ROWS)
    bench.rows_measured = own.rows_measured
