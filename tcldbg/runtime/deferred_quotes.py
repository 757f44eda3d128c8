"""Working out what errorInfo would quote only for the texts that an error passes through."""

import re
from collections.abc import Callable, Mapping

from tcldbg.interp.protocol import AGENT
from tcldbg.interp.syntax import collapse_continuations

from .thread import Interpreter

Quotes = Mapping[str, str]

_MOST_TEXTS = 5000
# Each probe. Of one that a quote has cut short, what is left, with a little of the text before it.
_CLUE = re.compile(rf'{AGENT}[\w:]++ (?:\w++;|(?!\w*+\.\.\."))|[^"]{{0,8}}[:\[][\w: ]{{0,40}}(?=\.\.\.")')


class DeferredQuotes:
    def __init__(self) -> None:
        self._suppliers: dict[str, Callable[[], Quotes]] = {}
        """By each text with its probes, as Tcl holds it."""
        self._served: dict[Interpreter, set[str]] = {}
        self._searched: dict[tuple[Interpreter, str], int] = {}
        """For a bit of an error, how many of the texts have been searched for it."""

    @property
    def is_full(self) -> bool:
        """A program may evaluate ever new texts, and each keeps its tree alive here."""
        return len(self._suppliers) >= _MOST_TEXTS

    def add(self, probed: str, supplier: Callable[[], Quotes]) -> None:
        self._suppliers.setdefault(collapse_continuations(probed), supplier)

    def take(self, interp: Interpreter, error_info: str) -> Quotes:
        """Those that the error may need and the interpreter has not had. Without an error, all."""
        texts, served = [*self._suppliers], self._served.setdefault(interp, set())
        quotes: dict[str, str] = {}
        for clue in set(_CLUE.findall(collapse_continuations(error_info))) if error_info else [""]:
            for text in texts[self._searched.get((interp, clue), 0) :]:
                if text not in served and clue in text:
                    served.add(text)
                    quotes |= self._suppliers[text]()
            self._searched[interp, clue] = len(texts)
        return quotes
