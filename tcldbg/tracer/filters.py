"""Which procs and files a recording is about."""

import os
import re
from dataclasses import dataclass, field
from fnmatch import fnmatchcase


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
        spellings = [*_name_spellings(name), *_path_spellings(path)]
        wanted = [pattern for pattern in self.only if _matches(pattern, spellings)]
        self._used.update(wanted)
        return bool(wanted or not self.only) and not any(_matches(each, spellings) for each in self.skip)

    def unused(self) -> list[str]:
        """The `only` patterns that nothing has matched."""
        return [pattern for pattern in self.only if pattern not in self._used]


def _matches(pattern: str, spellings: list[str]) -> bool:
    # Brackets are as likely to be part of a path as to be a pattern.
    patterns = {pattern, os.path.realpath(pattern)} if os.path.lexists(pattern) else {pattern}
    return any(each == text or fnmatchcase(text, each) for each in patterns for text in spellings)


def _name_spellings(name: str) -> list[str]:
    """In full, without leading namespaces, and for a method its class alone."""
    if not name:
        return []
    full = "::" + name.lstrip(":")
    forms = {full, full.replace(" ", "::", 1), full.partition(" ")[0]}
    return [*forms, *(form[match.end() :] for form in forms for match in re.finditer("::", form))]


def _path_spellings(path: str | None) -> list[str]:
    """In full, without leading folders, and each folder that holds it."""
    if path is None:
        return []
    cuts = [match.start() for match in re.finditer("/", path)]
    return [path, *(path[cut + 1 :] for cut in cuts), *(path[:cut] for cut in cuts)]
