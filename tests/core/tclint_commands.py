"""Prints, as JSON, where tclint's parser finds commands in each file. Runs in tclint's own environment."""

import json
import sys

from tclint.parser import Parser
from tclint.syntax_tree import BracedExpression, Command, Script


def walk(node):
    yield node
    for child in node.children:
        # Our parser takes a body without braces, as in `if {$done} return`, for a plain word.
        if not isinstance(child, Script) or child.braced:
            yield from walk(child)


def describe(path):
    with open(path, encoding="latin-1") as file:
        text = file.read()
    try:
        nodes = list(walk(Parser().parse(text)))
    except Exception:
        # tclint has no partial tree.
        return None
    return {
        "commands": [
            [*node.pos, *node.end_pos, len(node.children)] for node in nodes if isinstance(node, Command)
        ],
        "entered": [node.pos for node in nodes[1:] if isinstance(node, Script | BracedExpression)],
    }


json.dump({path: describe(path) for path in sys.argv[1:]}, sys.stdout)
