"""What the pages share: the frame around them, tables, and Tcl source in colour."""

import base64
import hashlib
import html
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from itertools import groupby

from tcldbg.code.source import Source
from tcldbg.messages import printable


def text(value: str) -> str:
    return html.escape(printable(value))


def page(title: str, body: Iterable[str], script_name: str) -> Iterator[str]:
    """The policy lets the browser run our one script and nothing else, whatever the source holds."""
    style, script = ((files(__package__) / name).read_text("utf-8") for name in ("page.css", script_name))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    yield '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width">'
    yield f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
    yield f"<title>{text(title)}</title><style>{style}</style></head><body><h1>{text(title)}</h1>"
    yield from body
    yield f"<script>{script}</script></body></html>"


def table(name: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    """The cells are HTML."""
    yield f'<table id="{name}"><thead><tr>{"".join(f"<th>{each}</th>" for each in headings)}</tr></thead><tbody>'
    yield from (f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    yield "</tbody></table>"


def bar(share: float, label: str) -> str:
    return f'<span class="bar" style="--share:{share:.1%}">{label}</span>'


def code(source: Source, number: int, marked: Iterable[range] = ()) -> str:
    """One line. `marked` are ranges of its columns, from 0."""
    line = source.line(number)
    kinds, is_marked = [""] * len(line), [False] * len(line)
    for token in source.tokens(number):
        kinds[token.start : token.end] = [token.kind] * len(kinds[token.start : token.end])
    for columns in marked:
        is_marked[columns.start : columns.stop] = [True] * len(is_marked[columns.start : columns.stop])
    pieces = []
    for has_mark, run in groupby(zip(line, kinds, is_marked, strict=True), lambda each: each[2]):
        spans = ""
        for kind, characters in groupby(run, lambda each: each[1]):
            shown = text("".join(each[0] for each in characters))
            spans += f'<span class="{kind}">{shown}</span>' if kind else shown
        pieces.append(f"<mark>{spans}</mark>" if has_mark else spans)
    return f"<code>{''.join(pieces)}</code>"


def source_line(anchor: str, number: int, kind: str, content: str, style: str = "") -> str:
    attributes = f'id="{anchor}-{number}" class="line {kind}"' + (f' style="{style}"' if style else "")
    return f'<div {attributes}><a href="#{anchor}-{number}">{number}</a>{content}</div>'
