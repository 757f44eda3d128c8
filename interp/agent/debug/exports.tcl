# Breakpoints, steps and watchpoints.

namespace export checkBreakpoint isRepeated reach
