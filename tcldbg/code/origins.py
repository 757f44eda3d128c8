"""Which span of which file is this script?

Frameworks pass a braced word on with text around it, through `string map`, or out of a table, and hosts read files
themselves. Tcl then knows no file, so the answer comes from the text. Tcl's own record, where it has one, beats any
match.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from typing import NamedTuple

from tcldbg.interp.syntax import Command, Document, Role, Script

from .alignment import Match, key, match_run, match_whole, same_place
from .borrowing import is_for_another, may_be_lent
from .names import last_name
from .source import Source
from .sources import Sources
from .templates import fits_template, fixed_parts, guessed_keys, is_key_in, pieces, squeezed

_MOST_OFFSETS = 3000
_MOST_LOOSE_OFFSETS = 40
_SHORT_WORD = 40
_TELLING_CHARACTERS = 8
_MOST_REMEMBERED = 5000
_AFTER_WORD = re.compile(r"[^\s{;\[][ \t]+\Z")
_COMMAND_END = re.compile(r"[ \t]*(?:[]};\n]|$)")


class Place(NamedTuple):
    """Where Tcl remembers a body to start."""

    source: Source
    line: int


@dataclass
class Evidence:
    """What tells equal texts apart. The functions ask the program, and so are called only where there is doubt."""

    name: str = ""
    """That of the proc or method whose body this is."""
    running: Callable[[], Sequence[Command]] = tuple
    """The commands on the stack, innermost first."""
    call_words: Callable[[], Sequence[str]] = tuple
    """The first words of the call that evaluates it."""
    just_read: Callable[[], Sequence[Command]] = tuple
    """For each file that the program is reading, the last statement that it has."""
    matters: Callable[[Script], bool] = lambda _: True
    """Whether it is worth asking, to tell this script from its twins. Without `awaited`, only the files change that."""
    awaited: Collection[Script] | None = None
    """The words that matter, if they are few. Text that has been filled in is then compared with those alone."""


class Copy:
    """A text that Tcl was given, and where each of its commands was written."""

    def __init__(self, origins: "Origins", document: Document, evidence: Evidence) -> None:
        self.document = document
        self.depends_on_moment = False
        """The same text may have another origin the next time."""
        self.evidence = evidence
        self._origins = origins
        self._matches: dict[Script, list[list[Match]]] = {}
        self._originals: dict[Command, list[Command]] = {}

    def originals(self, command: Command) -> list[Command]:
        """None for text that the program has added, and several if they cannot be told apart."""
        if command not in self._originals:
            self._originals[command] = self._find_originals(command)
        return self._originals[command]

    def _find_originals(self, command: Command) -> list[Command]:
        # The body of a lambda that is evaluated is parsed apart from its text's own tree.
        if [*command.script.enclosing()][-1] is not self.document.root:
            command = _starting_at(self.document, command.start) or command
        for statement in reversed([each for each in command.with_outer() if each.is_statement]):
            written = self._written(statement)
            if written and key(written[0]) == key(statement):
                found = (
                    _starting_at(each.script.document, same_place(command.start, statement, each))
                    for each in written
                )
                return list(filter(None, found))
        return [_corresponding(command, each) for each in written]

    def words(self, script: Script) -> list[Match]:
        """The written scripts that one of this text's was made of. Of twins, the first."""
        return [twins[0] for twins in self._match(script)]

    def _written(self, statement: Command) -> list[Command]:
        return [
            each.pairs[statement]
            for twins in self._match(statement.script)
            for each in twins
            if statement in each.pairs
        ]

    def _match(self, script: Script) -> list[list[Match]]:
        if script not in self._matches:
            self._matches[script] = groups = self._match_within_owner(script)
            left = [each for each in script.statements if not any(each in twins[0].pairs for twins in groups)]
            while left and (twins := self._choose(self._origins.matches(left, self.evidence))):
                groups.append(twins)
                left = [each for each in left if each not in twins[0].pairs]
        return self._matches[script]

    def _match_within_owner(self, script: Script) -> list[list[Match]]:
        """A statement that was filled in has the written one's bodies."""
        owner = script.owner
        written = self.originals(owner) if owner and script.statements else []
        if not (owner and written and len(written[0].bodies) == len(owner.bodies)):
            return []
        bodies = (
            each.bodies[owner.bodies.index(script)]
            for each in written
            if len(each.bodies) == len(owner.bodies)
        )
        matches = [*filter(None, (match_whole(script.statements, body, is_expected=True) for body in bodies))]
        return [matches] if matches else []

    def _choose(self, matches: list[Match]) -> list[Match]:
        if not any(self.evidence.matters(each.written) for each in matches):
            return matches[:1] if matches and matches[0].is_whole else []
        if matches and not matches[0].is_whole:
            self.depends_on_moment = True
            return self._origins.choose_run(matches, self.evidence.just_read(), lambda: self._running)
        if matches and not matches[0].size:
            self.depends_on_moment = True
            return [each for each in matches if each.written.owner in self._running][:1]
        sizes = {each.written: each.size for each in matches}
        tests: list[Callable[[Script], object]] = [
            lambda word: not is_named_as(word, self.evidence.name),
            self._distance_on_stack,
            lambda word: -sizes[word],
            lambda word: word.is_code,
            lambda word: _word_before(word) not in self._call_words,
            lambda word: not any(is_run_by(word, each) for each in self._running[:1]),
        ]
        for index, test in enumerate(tests):
            if len(matches) > 1:
                self.depends_on_moment |= index > 0
                ranks = [test(each.written) for each in matches]
                best = min(ranks)  # type: ignore[type-var]
                matches = [each for each, rank in zip(matches, ranks, strict=True) if rank == best]
        return matches

    @cached_property
    def _running(self) -> Sequence[Command]:
        return self.evidence.running()

    @cached_property
    def _running_spans(self) -> dict[Document, list[tuple[int, int, int]]]:
        """The index, start and end of each statement on the stack."""
        spans = defaultdict(list)
        for index, command in enumerate(self._running):
            spans[command.script.document].append((index, command.statement.start, command.statement.end))
        return spans

    @cached_property
    def _call_words(self) -> Sequence[str]:
        return self.evidence.call_words()

    def _distance_on_stack(self, word: Script) -> tuple[int, int]:
        """A word is most often run by the command that it was given to, or one in the same statement."""
        owner = word.owner
        for index, start, end in self._running_spans.get(word.document, ()) if owner else ():
            if owner and start <= owner.start < end:
                return index, owner.depth - self._running[index].depth
        return 1 << 30, 0


class Origins:
    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self.evaluating_builtins = {"eval", "time"}
        """Those whose body Tcl is given as text. One that the program has replaced joins them."""
        self._indexes: dict[Source, dict[str, list[int]]] = {}
        self._last_run: dict[Script, int] = {}
        self._run_whole: set[Script] = set()
        self._copies: dict[object, Copy] = {}
        self._found: dict[object, list[Match]] = {}
        self._filled_in: dict[Command, Command | None] = {}
        self._places_of: dict[str, list[tuple[Source, int]]] = {}
        self._searched: list[Source] = []
        self._state: object = None

    def copy(self, document: Document, evidence: Evidence | None = None) -> Copy:
        evidence = evidence or Evidence()
        if evidence.awaited is not None:
            return Copy(self, document, evidence)
        self._forget_if_changed()
        question = document, evidence.name, evidence.matters
        copy = self._copies.get(question)
        if copy is None or copy.depends_on_moment:
            copy = self._copies[question] = Copy(self, document, evidence)
        copy.evidence = evidence
        return copy

    def at(self, place: Place, text: str) -> Script | None:
        """The word with this value that starts on this line, or whose command does."""
        document = place.source.document
        start, end = document.line_span(place.line)
        bodies = (
            body
            for command in document.commands(start, end)
            for body in command.bodies
            if start <= body.start <= end or start <= command.start
        )
        return next((body for body in bodies if body.value == text), None)

    def named(self, name: str) -> list[Script]:
        """The definitions of a name, for a method whose body Tcl does not tell."""
        word = last_name(name)
        found = (
            body for source in self._files() if word for body in source.document.definitions_mentioning(word)
        )
        return [body for body in found if last_name(body.name) == word]

    def is_frameworks(self, name: str) -> bool:
        """Whether a proc that no word explains has a name that a framework has made up."""
        files, tail = [*self._files()], last_name(name)
        if len(tail) < 8 or not any(source.is_framework for source in files):
            return False
        homes = [source for source in files if tail in source.text]
        return bool(homes) and all(source.is_framework for source in homes)

    def matches(self, given: list[Command], evidence: Evidence) -> list[Match]:
        """The written scripts that explain most of these statements, and equally well.

        Those of size 0 are only alike.
        """
        self._forget_if_changed()
        name, awaited = evidence.name, evidence.awaited
        question = (*given, name, None if awaited is None else tuple(awaited))
        if question not in self._found:
            self._found[question] = self._best_matches(given, name, awaited)
        return self._found[question]

    def forget(self) -> None:
        """Other scripts matter now."""
        self._state = None

    def _forget_if_changed(self) -> None:
        """Frameworks and test suites evaluate the same text many times. Its matches last while the files do."""
        state = self._sources.state, len(self.evaluating_builtins)
        if (
            state != self._state
            or len(self._found) + len(self._filled_in) + len(self._copies) > _MOST_REMEMBERED
        ):
            self._copies, self._found, self._filled_in, self._places_of = {}, {}, {}, {}
            self._state, self._searched = state, [*self._files()]

    def _best_matches(
        self, given: list[Command], name: str, awaited: Collection[Script] | None
    ) -> list[Match]:
        def is_borrowed(match: Match) -> bool:
            is_unnamed_body = not name and given[0].script.document.root.role is Role.DEFINITION
            is_read = self._sources.of(match.written.document) in self._sources.opened
            return is_for_another(match.written, name) and not (is_unnamed_body or is_read)

        found = self._matches_at(given, name, self._offsets_of_pieces(given))
        if not any(each.size for each in found if not is_borrowed(each)):
            more = [*filter(None, (self._match_whole(given, each, name) for each in awaited or ()))]
            # A twin that does not matter may fit as well.
            if more or name or awaited is None:
                more = self._matches_at(given, name, self._offsets_of_words(given)) + more
            found = _one_for_each_script([*(each for each in found if each.size), *more])
        best = self._best_of(
            [each for each in found if not is_borrowed(each) or self._may_be_lent(each.written)]
        )
        if not (best and all(map(is_borrowed, best))):
            return best
        # A template may have been filled in to give just the text of a proc. The stack will tell.
        rivals = (each for each in found if each.size and each.pairs.keys() == best[0].pairs.keys())
        return best + self._best_of([each for each in rivals if not is_borrowed(each)])

    def _best_of(self, found: list[Match]) -> list[Match]:
        def quality(match: Match) -> tuple[object, ...]:
            is_loaded = self._sources.is_loaded(self._sources.of(match.written.document))
            return match.size, match.is_whole, match.is_verbatim, is_loaded or not match.is_whole

        best = max(map(quality, found), default=None)
        return [each for each in found if quality(each) == best]

    def _may_be_lent(self, body: Script) -> bool:
        # Every framework reads bodies somewhere, which says little for a text as short as `return 1`.
        is_short = body.end - body.start < _SHORT_WORD
        return may_be_lent(
            body,
            (each for each in self._searched if not (each.is_library or (is_short and each.is_framework))),
        )

    def filled_in(self, command: Command) -> Command | None:
        """For a command that Tcl quotes alone: the sole statement of a word that may have been filled in to give it."""
        self._forget_if_changed()
        if command not in self._filled_in:
            found = {
                each
                for source, offset in self._offsets_of_words([command])
                for each in source.document.commands_at(offset)
                if not each.script.is_code or each.script.scope.role is Role.DEFERRED
                if fits_template(each, key(command))
            }
            self._filled_in[command] = max(
                found, key=lambda each: (len(key(each)), -each.start), default=None
            )
        return self._filled_in[command]

    def choose_run(
        self, matches: list[Match], just_read: Sequence[Command], running: Callable[[], Sequence[Command]]
    ) -> list[Match]:
        """A reader goes through its text in order."""

        def last(match: Match) -> Command:
            return max(match.pairs.values(), key=lambda statement: statement.start)

        def is_being_read(script: Script) -> bool:
            if script.owner is None:
                return not any(each.script is script for each in just_read)
            return script not in self._run_whole and any(each is script.owner for each in running())

        chosen = next((each for statement in just_read for each in matches if last(each) is statement), None)
        if chosen is None:
            possible = [each for each in matches if is_being_read(each.written)]
            ahead = (each for each in possible if last(each).start > self._last_run.get(each.written, -1))
            chosen = next(ahead, next(iter(possible), None))
        if chosen:
            self._last_run[chosen.written] = last(chosen).start
        return [chosen] if chosen else []

    def _matches_at(self, given: list[Command], name: str, offsets: list[tuple[Source, int]]) -> list[Match]:
        found: dict[object, Match | None] = {}
        for source, offset in offsets:
            for script in _scripts_at(source.document, offset):
                if script not in found:
                    found[script] = (
                        self._match_whole(given, script, name) if self._can_travel(script) else None
                    )
                is_read = source in self._sources.opened if script.owner is None else not script.is_own_code
                if is_read and not found.get(script) and (run := match_run(given, script, offset)):
                    found[next(iter(run.pairs.values()))] = run
        return sorted(
            filter(None, found.values()), key=lambda match: min(each.start for each in match.pairs.values())
        )

    def _match_whole(self, given: list[Command], script: Script, name: str) -> Match | None:
        match = match_whole(given, script, is_expected=False)
        if match is None:
            is_comparable = not script.is_own_code and name and len(script.statements) <= len(given)
            alike = match_whole(given, script, is_expected=True) if is_comparable else None
            return alike._replace(size=0) if alike and len(alike.pairs) == len(script.statements) else None
        is_all_filled_in = all(key(one) != key(other) for one, other in match.pairs.items())
        if is_all_filled_in and not is_named_as(script, name) and not self._has_real_placeholder(script):
            return None
        if len(script.statements) == 1 and not match.is_verbatim and not name and _is_also_arguments(script):
            return None
        is_all = len(match.pairs) == len(given[0].script.statements)
        # A short statement among others may well have been written twice.
        is_chance = script.end - script.start < _SHORT_WORD and not (
            "\n" in script.text and (match.is_verbatim or self._is_telling_template(match))
        )
        if not is_all and (
            (script.is_code and not match.is_verbatim) or (is_chance and not is_named_as(script, name))
        ):
            return None
        return match

    def _is_telling_template(self, match: Match) -> bool:
        """Whether all of it is there, filled in, and has more to know it by than a `return`."""
        script = match.written
        fixed = (part for each in script.statements for part in fixed_parts(key(each), script))
        return (
            len(set(match.pairs.values())) == len(script.statements)
            and any(fits_template(written, key(given)) for given, written in match.pairs.items())
            and len("".join(fixed).replace(" ", "")) >= _TELLING_CHARACTERS
            and self._has_real_placeholder(script)
        )

    def _has_real_placeholder(self, script: Script) -> bool:
        keys = guessed_keys(script)
        telling = [each for each in keys if len(each) > 1]
        return not keys or any(is_key_in(source.text, each) for source in self._files() for each in telling)

    def note_run_whole(self, script: Script) -> None:
        self._run_whole.add(script)

    def _can_travel(self, script: Script) -> bool:
        """The bodies of `if` and its like are never handed on, and a file that was sourced has been run."""
        if script.owner is None:
            source = self._sources.of(script.document)
            return source in self._sources.opened or not self._sources.is_loaded(source)
        return script.role not in (Role.BRANCH, Role.LOOP) or script.owner.name in self.evaluating_builtins

    def _files(self) -> Iterator[Source]:
        return (source for source in self._sources.searchable if source.path)

    def _offsets_of_pieces(self, given: list[Command]) -> list[tuple[Source, int]]:
        """Where the rarest pieces of these statements stand."""
        found: list[tuple[Source, int]] = []
        known: list[list[tuple[Source, int]]] = []
        for statement in given[:50] + given[50:][-50:]:
            text = statement.script.document.text
            texts = {squeezed(piece) for _, piece in islice(pieces(text, statement.start, statement.end), 20)}
            places = (self._places(each) for each in texts)
            if rarest := min(filter(None, places), key=len, default=None):
                known.append(rarest)
        for places_of_one in sorted(known, key=len)[:3]:
            if not found or len(places_of_one) < _MOST_LOOSE_OFFSETS:
                found += places_of_one[:_MOST_OFFSETS]
        return found

    def _offsets_of_words(self, given: list[Command]) -> list[tuple[Source, int]]:
        """For statements of which no piece is as it was written: where their rarer words stand."""
        words = {
            word for each in given[:5] + given[-5:] for word in re.findall(r"[\w:-]{3,}", each.text[:300])
        }
        files = [source for source in self._searched if not source.is_library]
        counts = sorted((sum(_count(source, word) for source in files), word) for word in sorted(words)[:30])
        rare = [word for count, word in counts if count][:3]
        return [
            (source, offset) for word in rare for source in files for offset in _first_offsets(source, word)
        ]

    def _places(self, piece: str) -> list[tuple[Source, int]]:
        if piece not in self._places_of:
            self._places_of[piece] = [
                (source, at) for source in self._searched for at in self._index(source).get(piece, ())
            ]
        return self._places_of[piece]

    def _index(self, source: Source) -> dict[str, list[int]]:
        if source not in self._indexes:
            index: dict[str, list[int]] = defaultdict(list)
            self._indexes[source] = index
            for offset, piece in pieces(source.text):
                index[squeezed(piece)].append(offset)
        return self._indexes[source]


def _one_for_each_script(matches: list[Match]) -> list[Match]:
    """A script may hold several runs, but is there as a whole only once."""
    firsts: dict[object, Match] = {}
    for match in matches:
        firsts.setdefault(match.written if match.is_whole else next(iter(match.pairs.values())), match)
    return [*firsts.values()]


@lru_cache(maxsize=20_000)
def _count(source: Source, word: str) -> int:
    return source.text.count(word)


@lru_cache(maxsize=20_000)
def _first_offsets(source: Source, word: str) -> list[int]:
    found = [source.text.find(word)]
    while found[-1] >= 0 and len(found) <= _MOST_LOOSE_OFFSETS:
        found.append(source.text.find(word, found[-1] + len(word)))
    return found[:-1]


def is_named_as(word: Script, name: str) -> bool:
    return bool(name and written_member(word, name))


def written_member(word: Script, name: str) -> str:
    """The word before a body that the live name ends in, as `bump` for snit's Snit_methodbump."""
    owner, tail = word.owner, last_name(name)
    before = [owner.source_of(each) for each in owner.words if each.end < word.start] if owner else []
    fitting = (last_name(each) for each in before if last_name(each) and tail.endswith(last_name(each)))
    return max(fitting, key=len, default="")


def _is_also_arguments(word: Script) -> bool:
    """Whether its one command also stands in the file as arguments, as in `list puts x`, to be made a call of."""
    return _stands_as_arguments(word.document, key(word.statements[0]))


@lru_cache(maxsize=4096)
def _stands_as_arguments(document: Document, words: str) -> bool:
    text, start = document.text, 0
    while (start := text.find(words, start + 1)) > 0:
        if _AFTER_WORD.search(text, max(0, start - 100), start) and _COMMAND_END.match(
            text, start + len(words)
        ):
            return True
    return False


def is_run_by(word: Script, evaluator: Command) -> bool:
    """As the word after -setup is by `uplevel 1 $setup`."""
    option = (_word_before(word) or "").lstrip("-")
    return bool(option) and f"${option}" in evaluator.text


def _word_before(word: Script) -> str | None:
    before = [each.literal for each in word.owner.words if each.end < word.start] if word.owner else []
    return before[-1] if before else None


@lru_cache(maxsize=65536)
def _scripts_at(document: Document, offset: int) -> list[Script]:
    return [*dict.fromkeys(command.script for command in document.commands_at(offset))]


def _starting_at(document: Document, offset: int) -> Command | None:
    return next((each for each in document.commands_at(offset) if each.start == offset), None)


def _corresponding(command: Command, written: Command) -> Command:
    """For a command in a statement that was filled in."""
    given, own = _own_commands(command.statement), _own_commands(written)
    return own[given.index(command)] if len(given) == len(own) and command in given else written


def _own_commands(command: Command) -> list[Command]:
    """Itself and those in its brackets and expressions, without those of its bodies."""
    inner = (
        each for child in command.children if isinstance(child, Command) for each in _own_commands(child)
    )
    return [command, *inner]
