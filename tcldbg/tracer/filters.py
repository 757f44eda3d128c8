"""Which procs and files a recording is about."""

from dataclasses import dataclass, field

from tcldbg.code.patterns import matches


@dataclass
class Filter:
    only: tuple[str, ...] = ()
    skip: tuple[str, ...] = ()
    library: bool = False
    """Whether Tcl's own library counts too."""
    _used: set[str] = field(default_factory=set, init=False)

    @property
    def is_selective(self) -> bool:
        return bool(self.only or self.skip)

    def admits(self, name: str, path: str | None, is_library: bool = False) -> bool:
        """`name` is `ns::proc` or `ns::Class method`, and empty for code outside any."""
        if is_library and not self.library:
            return False
        if not self.is_selective:
            return True
        wanted = [pattern for pattern in self.only if matches(pattern, name, path)]
        self._used.update(wanted)
        return bool(wanted or not self.only) and not any(matches(each, name, path) for each in self.skip)

    def unused(self) -> list[str]:
        """The `only` patterns that nothing has matched."""
        return [pattern for pattern in self.only if pattern not in self._used]
