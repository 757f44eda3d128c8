# Breakpoints, steps and watchpoints.

namespace export checkBreakpoint reach
