"""A tolerant Tcl parser: statements, nested bodies, columns and colours from one parse."""

from .roles import Role
from .tokens import Token, TokenKind, line_tokens, line_variables
from .tree import Command, Document, Script
from .words import collapse_continuations

__all__ = [
    "Command",
    "Document",
    "Role",
    "Script",
    "Token",
    "TokenKind",
    "collapse_continuations",
    "line_tokens",
    "line_variables",
]
