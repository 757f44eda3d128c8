"""The themes, and the styles that widgets paint with. Every colour comes from a theme variable."""

import os
from collections.abc import Mapping

from rich.style import Style
from textual.color import Color
from textual.theme import Theme

from tcldbg.interp.syntax import TokenKind

_ROLES = ("primary", "secondary", "accent", "success", "warning", "error")


def _theme(name: str, *, dark: bool, muted: str, rule: str, **colours: str) -> Theme:
    variables = {f"text-{role}": colours[role] for role in _ROLES} | {
        "foreground-muted": muted,
        "foreground-disabled": rule,
        "block-cursor-foreground": colours["background"],
        "block-cursor-background": colours["primary"],
        "input-selection-background": f"{colours['primary']} 35%",
    }
    return Theme(name=name, dark=dark, variables=variables, ansi=False, text_alpha=1, **colours)  # type: ignore[arg-type]


# The backgrounds are nearly grey, so that a terminal with 256 colours rounds them to greys.
DARK = _theme(
    "tcldbg-dark",
    dark=True,
    primary="#7ab0ff",
    secondary="#6fd3d8",
    accent="#c9a0ff",
    success="#9ad179",
    warning="#f2c169",
    error="#ff7f87",
    foreground="#d9dde5",
    background="#1b1d22",
    surface="#1b1d22",
    panel="#2a2d35",
    muted="#8b93a3",
    rule="#434854",
)
LIGHT = _theme(
    "tcldbg-light",
    dark=False,
    primary="#1558c0",
    secondary="#076b78",
    accent="#8435c4",
    success="#25702b",
    warning="#955400",
    error="#c4202f",
    foreground="#23272e",
    background="#fbfbfb",
    surface="#fbfbfb",
    panel="#e6e7ea",
    muted="#666d79",
    rule="#bfc3cb",
)
PLAIN = "ansi-dark"
"""Textual's theme of the terminal's own colours, for NO_COLOR and for terminals with only 16."""


def understates_colours() -> bool:
    """Terminals that call themselves plain `xterm` or `screen` have long had 256 colours."""
    return os.environ.get("TERM") in ("xterm", "screen", "tmux") and not os.environ.get("COLORTERM")


def preferred_theme() -> str:
    """TCLDBG_THEME, else what the terminal says of its background in COLORFGBG."""
    if chosen := os.environ.get("TCLDBG_THEME"):
        return {"dark": DARK.name, "light": LIGHT.name}.get(chosen, chosen)
    return LIGHT.name if os.environ.get("COLORFGBG", "").endswith((";7", ";15")) else DARK.name


class Palette:
    """Rich styles for one theme. With the terminal's own colours, attributes stand in for tints."""

    def __init__(self, variables: Mapping[str, str]) -> None:
        background = Color.parse(variables["background"])
        foreground = Color.parse(variables["foreground"])
        tints = background.ansi is None

        def colour(name: str) -> Color:
            parsed = Color.parse(variables[name])
            return background + parsed if parsed.ansi is None else parsed

        def ink(name: str) -> Style:
            return Style(color=colour(name).rich_color)

        def tint(name: str, strength: float, otherwise: str) -> Style:
            if not tints:
                return Style.parse(otherwise)
            return Style(bgcolor=background.blend(colour(name), strength).rich_color)

        def badge(name: str) -> Style:
            if not tints:
                return ink(name) + Style(reverse=True, bold=True)
            return Style(color=background.rich_color, bgcolor=colour(name).rich_color, bold=True)

        self.base = Style(color=foreground.rich_color, bgcolor=background.rich_color)
        self.plain = Style()
        self.bold = Style(bold=True)
        self.muted = ink("foreground-muted") if tints else Style(dim=True)
        self.rule = ink("foreground-disabled") if tints else Style(dim=True)
        self.primary, self.name, self.accent, self.success, self.warning, self.error = (
            ink(f"text-{role}") for role in _ROLES
        )
        self.key = self.primary + self.bold
        self.changed = self.warning + self.bold
        self.aside = self.muted + Style(italic=True)
        self.bar = tint("panel", 1, "none")
        self.cursor = tint("text-primary", 0.26, "reverse")
        self.resting_cursor = tint("foreground", 0.09, "none")
        self.line_cursor = tint("foreground", 0.09, "bold")
        self.focused_tab = self.key + tint("text-primary", 0.11, "reverse")
        self.match = badge("text-warning")
        self.badges = {role: badge(f"text-{role}") for role in _ROLES}
        self.marked_line = {role: tint(f"text-{role}", 0.09, "none") for role in _ROLES}
        self.marked_statement = {role: tint(f"text-{role}", 0.25, "bold underline") for role in _ROLES}
        self.inks = {role: ink(f"text-{role}") for role in _ROLES}
        self.tokens = {
            TokenKind.PLAIN: self.plain,
            TokenKind.COMMENT: self.aside,
            TokenKind.KEYWORD: self.accent,
            TokenKind.COMMAND: self.primary,
            TokenKind.DEFINITION: self.warning + self.bold,
            TokenKind.VARIABLE: self.name,
            TokenKind.STRING: self.success,
            TokenKind.NUMBER: self.warning,
            TokenKind.OPTION: self.warning,
        }
