"""Tcl's rules for splitting text into commands and words. Never raises: what is unclosed runs to the end."""

import re

from ..lists import closing_brace, unescape

MAX_NESTING = 100
"""Brackets, and bodies, are followed this deep. More would not fit Python's stack."""

_BETWEEN_COMMANDS = re.compile(r"(?:[ \t\n\r\v\f;]++|\\\n)*+")
_COMMENT = re.compile(r"#(?:[^\n\\]++|\\.?)*+", re.S)
_BETWEEN_WORDS = re.compile(r"(?:[ \t\r\v\f]++|\\\n)*+")
_BETWEEN_ELEMENTS = re.compile(r"(?:[ \t\n\r\v\f]++|\\\n)*+")
_UNBRACED_ELEMENT = re.compile(r'"(?:[^"\\]++|\\.?)*+"?|(?:[^ \t\n\r\v\f\\]++|\\[^\n]|\\\Z)++', re.S)
_BARE = re.compile(r"(?:[^ \t\n\r\v\f;\[$\\]++|\\[^\n]|\\\Z)*+")
_BARE_IN_BRACKETS = re.compile(r"(?:[^ \t\n\r\v\f;\[\]$\\]++|\\[^\n]|\\\Z)*+")
_QUOTED = re.compile(r'(?:[^"\[$\\]++|\\.?)*+', re.S)
_INDEX = re.compile(r"(?:[^)\[$\\]++|\\.?)*+", re.S)
_EXPRESSION = re.compile(r'(?:[^"{\[$\\]++|\\.?)*+', re.S)
_VARIABLE = re.compile(r"\$(?:\{([^}]*+)\}|((?:[A-Za-z0-9_]++|::++)*+)(\()?)")
# Most words are plain, one variable, or braces with none inside. One match reads such a word and the space after it.
_COMMON = r'(?:([^\s;\[\]$\\{"][^\s;\[\]$\\]*+)|\$(\w++)|(\{[^{}\\]*+\}))'
_COMMON_WORD = re.compile(rf"{_COMMON}(?=[ \t\n;\]]|\Z){_BETWEEN_WORDS.pattern}", re.A)
_CONTINUATION = re.compile(r"\\\n[ \t]*|(\\.)", re.S)

Span = tuple[int, int]


def collapse_continuations(text: str) -> str:
    """The text as Tcl keeps it inside braces, where a backslash-newline has become a space."""
    return _CONTINUATION.sub(lambda match: match[1] or " ", text) if "\\\n" in text else text


class Word:
    """One word. `start` and `end` include its braces or quotes, and leave out a leading `{*}`."""

    __slots__ = (
        *("braced", "calls", "closed", "comments", "end", "expanded", "literal", "start", "substituted"),
        "variables",
    )

    def __init__(self, start: int) -> None:
        self.start = self.end = start
        self.braced = self.expanded = self.substituted = False
        self.closed = True
        self.literal: str | None = None
        """The word's value, unless it is braced or substitution decides it."""
        self.calls: list[list[Word]] = []
        """The commands in its brackets, left to right, each as its words."""
        self.variables: list[tuple[int, int, str]] = []
        """Start, end and name of each `$name`, without an index."""
        self.comments: list[Span] = []
        """The comments in its brackets."""


def _common_word(match: re.Match[str]) -> Word:
    word = Word(match.start())
    word.literal, variable, braced = match.groups()
    word.end = match.end(match.lastindex or 0)
    if variable:
        word.substituted = True
        word.variables.append((word.start, word.end, variable))
    elif braced:
        word.braced = True
    return word


class Scanner:
    """Reads the part of `text` that lies before `end`."""

    def __init__(self, text: str, end: int) -> None:
        self._text = text
        self._end = end
        self._depth = 0

    def skip_to_command(self, position: int, comments: list[Span]) -> int:
        text, end = self._text, self._end
        while True:
            position = self._skip(_BETWEEN_COMMANDS, position)
            if position >= end or text[position] != "#":
                return position
            start, position = position, self._skip(_COMMENT, position)
            comments.append((start, position))

    def command(self, position: int, in_brackets: bool = False) -> tuple[list[Word], int]:
        """The words of the command at `position`, and where its terminator is."""
        text, end, terminators = self._text, self._end, "\n;]" if in_brackets else "\n;"
        words = []
        while position < end and text[position] not in terminators:
            common = _COMMON_WORD.match(text, position, end) if self._depth < MAX_NESTING else None
            word = common and _common_word(common)
            # Outside brackets, a `]` goes on with the word.
            if common and word and (in_brackets or not text.startswith("]", word.end, end)):
                position = common.end()
            else:
                word = self._word(position, in_brackets)
                position = self._skip(_BETWEEN_WORDS, word.end)
            words.append(word)
        return words, position

    def elements(self, position: int) -> list[Word]:
        """The words of a braced list, such as the cases of `switch`. There `;`, `[` and `$` mean nothing."""
        words: list[Word] = []
        while (position := self._skip(_BETWEEN_ELEMENTS, position)) < self._end:
            if self._text[position] == "{":
                word = self._braced(Word(position))
            else:
                word = Word(position)
                word.end = self._skip(_UNBRACED_ELEMENT, position)
            words.append(word)
            position = word.end
        return words

    def expression(self, position: int) -> Word:
        """An expression as one word, for its substitutions."""
        word = Word(position)
        while (position := self._substitutions(word, position, _EXPRESSION)) < self._end:
            if self._text[position] == '"':
                position = self._substitutions(word, position + 1, _QUOTED) + 1
            else:
                position = closing_brace(self._text, position + 1, self._end) + 1 or self._end
        word.end = self._end
        return word

    def _skip(self, pattern: re.Pattern[str], position: int) -> int:
        match = pattern.match(self._text, position, self._end)
        return match.end() if match else position

    def _word(self, position: int, in_brackets: bool) -> Word:
        text, end = self._text, self._end
        word = Word(position)
        if text.startswith("{*}", position, end - 1) and not self._ends_word(position + 3, in_brackets):
            word.expanded = True
            word.start = position = position + 3
        opener = text[position]
        if opener == "{":
            return self._braced(word)
        if opener == '"':
            closing = self._substitutions(word, position + 1, _QUOTED)
            word.closed = word.closed and closing < end
            word.end = min(closing + 1, end)
            content = text[position + 1 : closing]
        else:
            word.end = self._substitutions(word, position, _BARE_IN_BRACKETS if in_brackets else _BARE)
            content = text[position : word.end]
        if not (word.substituted or word.expanded):
            word.literal = unescape(content)
        return word

    def _braced(self, word: Word) -> Word:
        closing = closing_brace(self._text, word.start + 1, self._end)
        word.braced, word.closed = True, closing >= 0
        word.end = closing + 1 or self._end
        return word

    def _ends_word(self, position: int, in_brackets: bool) -> bool:
        separators = " \t\n\r\v\f;]" if in_brackets else " \t\n\r\v\f;"
        return self._text[position] in separators or self._text.startswith("\\\n", position, self._end)

    def _substitutions(self, word: Word, position: int, plain: re.Pattern[str]) -> int:
        """Reads on through variables and brackets, to the first character that `plain` stops at."""
        while (position := self._skip(plain, position)) < self._end and self._text[position] in "[$":
            self._depth += 1
            if self._depth > MAX_NESTING:
                word.substituted, word.closed, position = True, False, self._end
            elif self._text[position] == "[":
                position = self._brackets(word, position + 1)
            else:
                position = self._variable(word, position)
            self._depth -= 1
        return position

    def _brackets(self, word: Word, position: int) -> int:
        word.substituted = True
        while (position := self.skip_to_command(position, word.comments)) < self._end:
            if self._text[position] == "]":
                return position + 1
            words, position = self.command(position, in_brackets=True)
            word.calls.append(words)
        word.closed = False
        return self._end

    def _variable(self, word: Word, position: int) -> int:
        match = _VARIABLE.match(self._text, position, self._end)
        assert match is not None
        in_braces, name, index = match.groups()
        if self._text.startswith("${", position, self._end) and in_braces is None:
            word.substituted, word.closed = True, False
            return self._end
        if in_braces is not None or name or index:
            word.substituted = True
            word.variables.append((position, match.end() - bool(index), in_braces or name or ""))
        if not index:
            return match.end()
        closing = self._substitutions(word, match.end(), _INDEX)
        word.closed = word.closed and closing < self._end
        return min(closing + 1, self._end)
