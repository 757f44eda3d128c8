"""The code that steps pass over, and whose frames fold away."""

import os
from collections.abc import Callable, Sequence

from tcldbg.code.patterns import matches
from tcldbg.code.source import Source
from tcldbg.code.sources import Sources
from tcldbg.interp.syntax import Command, Script


class Skipping:
    def __init__(self, sources: Sources, has_breakpoint: Callable[[str], bool]) -> None:
        self.enters_library = False
        self.start: Command | None = None
        """Where the present step set out from. Whoever stands in some code wants to see it."""
        self._sources = sources
        self._has_breakpoint = has_breakpoint
        self._patterns: Sequence[str] = ()
        self._skipped: dict[Script, bool] = {}

    def configure(self, patterns: Sequence[str], enters_library: bool) -> None:
        self.enters_library = enters_library
        if patterns != self._patterns:
            self._patterns, self._skipped = patterns, {}

    def hides(self, command: Command) -> bool:
        source = self._sources.of_command(command)
        start = self.start.script if self.start else None
        if self._is_skipped(command.script.scope) and not (start and start.scope is command.script.scope):
            return True
        is_visited = start is not None and start.document is source.document
        return not self.enters_library and (
            source.is_library or (self._is_framework(source) and not is_visited)
        )

    def folded(self, stack: Sequence[Command | None]) -> list[bool]:
        """For each frame. Those of any installed package fold where they only lie between two of the user's."""
        sources = [self._sources.of_command(each) if each else None for each in stack]
        own = [index for index, source in enumerate(sources) if source and self._is_own(source)]

        def folds(index: int, command: Command) -> bool:
            source = self._sources.of_command(command)
            is_passed_over = self._is_framework(source) or self._is_skipped(command.script.scope)
            lies_between = bool(own) and own[0] < index < own[-1] and not self._is_own(source)
            return source.is_library or (index > 0 and is_passed_over) or lies_between

        return [command is not None and folds(index, command) for index, command in enumerate(stack)]

    def _is_own(self, source: Source) -> bool:
        path = source.path or ""
        folder = os.path.join(os.path.dirname(self._sources.main_path), "")
        return not source.is_library and (path.startswith(folder) or not path or self._has_breakpoint(path))

    def _is_framework(self, source: Source) -> bool:
        return source.is_framework and not (self._sources.main_path and self._is_own(source))

    def _is_skipped(self, scope: Script) -> bool:
        if scope not in self._skipped:
            source = self._sources.of(scope.document)
            name = next((each.name for each in scope.enclosing() if each.name), source.label)
            self._skipped[scope] = any(matches(pattern, name, source.path) for pattern in self._patterns)
        return self._skipped[scope]
