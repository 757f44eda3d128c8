"""Patterns that name procs, classes and files."""

import os
import re
from fnmatch import fnmatchcase


def matches(pattern: str, name: str, path: str | None) -> bool:
    """`name` is `ns::proc` or `ns::Class method`, and empty for code outside any."""
    # Brackets are as likely to be part of a path as to be a pattern.
    patterns = {pattern, os.path.realpath(pattern)} if os.path.lexists(pattern) else {pattern}
    spellings = [*_name_spellings(name), *_path_spellings(path)]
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
