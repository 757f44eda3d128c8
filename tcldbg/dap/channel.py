"""The protocol's framing: JSON objects, each after a Content-Length header."""

import json
import os
import re
import threading
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

Json = dict[str, Any]

MAX_MESSAGE_BYTES = 16_000_000
_HEADER = re.compile(
    rb"Content-Length: *(\d{1,20}) *\r?\n(?:[\w-]{1,40}:[^\r\n]{0,200}\r?\n){0,4}\r?\n", re.I
)
_OTHER_FIELDS = re.compile(rb"\s*(?:[\w-]+:[^\r\n]*\r\n)*")
_LONGEST_HEADER = 1100


class Channel:
    """One thread reads; any may send. A send waits for a slow editor, which slows a flood at its source."""

    def __init__(self, incoming: int, outgoing: int, on_broken: Callable[[], None]) -> None:
        self._incoming = incoming
        self._outgoing = outgoing
        self._on_broken = on_broken
        self._buffer = bytearray()
        self._numbers = count(1)
        self._sending = threading.Lock()
        self._refusal_handlers: dict[int, Callable[[str], None]] = {}

    def requests(self) -> Iterator[Json | str]:
        """Each request, or what was wrong with the bytes in its place, until the input ends."""
        is_in_step = True
        while True:
            length, skipped_garbage = self._skip_to_body()
            if skipped_garbage and is_in_step:
                yield "skipped input that has no Content-Length header"
            if length is None:
                return
            try:
                message = self._take_body(length)
            except ValueError as error:
                # The body stays in the buffer: if it was cut short, the next header is inside it.
                is_in_step = False
                yield str(error)
                continue
            is_in_step = True
            if message.get("type") == "response":
                self._on_response(message)
            else:
                yield message

    def event(self, name: str, body: Json | None = None) -> None:
        self._send({"type": "event", "event": name} | _with(body))

    def respond(self, request: Json, body: Json | None) -> None:
        self._send(_response_to(request) | {"success": True} | _with(body))

    def refuse(self, request: Json, problem: str, *, show_user: bool = False, code: str = "") -> None:
        """`code` is the protocol's word for the problem, if it has one."""
        # Editors fill in each {name} of a format, and Tcl is full of braces.
        details = {"format": "{problem}", "variables": {"problem": problem}} if "{" in problem else {}
        body = {"error": {"id": 1, "format": problem, "showUser": show_user} | details}
        self._send(_response_to(request) | {"success": False, "message": code or problem, "body": body})

    def ask(self, command: str, arguments: Json, on_refusal: Callable[[str], None]) -> None:
        """A request of ours to the editor."""
        self._send({"type": "request", "command": command, "arguments": arguments}, on_refusal)

    def _send(self, message: Json, on_refusal: Callable[[str], None] | None = None) -> None:
        with self._sending:
            number = next(self._numbers)
            if on_refusal:
                self._refusal_handlers[number] = on_refusal
            data = _encode({"seq": number} | message)
            unsent = memoryview(b"Content-Length: %d\r\n\r\n%b" % (len(data), data))
            try:
                while unsent:
                    unsent = unsent[os.write(self._outgoing, unsent) :]
            except OSError:
                self._on_broken()

    def _on_response(self, response: Json) -> None:
        on_refusal = self._refusal_handlers.pop(_number(response.get("request_seq")), None)
        if on_refusal and not response.get("success"):
            on_refusal(str(response.get("message") or "no reason given"))

    def _skip_to_body(self) -> tuple[int | None, bool]:
        """The length in the next header, None at the end of the input; and whether garbage came first."""
        skipped_garbage = False
        while not (header := _HEADER.search(self._buffer)):
            skipped_garbage |= len(self._buffer) > _LONGEST_HEADER
            del self._buffer[:-_LONGEST_HEADER]
            if not self._read_more():
                return None, skipped_garbage or bool(self._buffer.strip())
        length = int(header[1])
        skipped_garbage |= not _OTHER_FIELDS.fullmatch(self._buffer, 0, header.start())
        del self._buffer[: header.end()]
        return length, skipped_garbage

    def _take_body(self, length: int) -> Json:
        if length > MAX_MESSAGE_BYTES:
            raise ValueError(f"a message of {length:,} bytes is over the limit of {MAX_MESSAGE_BYTES:,}")
        searched = 0
        while len(self._buffer) < length:
            # JSON cannot hold a header, because its strings have no bare line ends.
            is_overtaken = _HEADER.search(self._buffer, max(searched - _LONGEST_HEADER, 0))
            searched = len(self._buffer)
            if is_overtaken or not self._read_more():
                raise ValueError(f"a message ended before its {length} bytes")
        try:
            message = json.loads(self._buffer[:length].decode())
        except (ValueError, RecursionError) as error:
            raise ValueError(f"a message is not JSON: {error}") from error
        if not isinstance(message, dict):
            raise ValueError("a message is not a JSON object")
        del self._buffer[:length]
        return message

    def _read_more(self) -> bool:
        try:
            data = os.read(self._incoming, 1 << 16)
        except OSError:
            return False
        self._buffer += data
        return bool(data)


def _response_to(request: Json) -> Json:
    command = request.get("command")
    return {
        "type": "response",
        "request_seq": _number(request.get("seq")),
        "command": command if isinstance(command, str) else "",
    }


def _with(body: Json | None) -> Json:
    """Clients with strict types reject an empty body where they expect none."""
    return {} if body is None else {"body": body}


def _number(value: object) -> int:
    return value if type(value) is int else 0


def _encode(message: Json) -> bytes:
    text = json.dumps(message, ensure_ascii=False, separators=(",", ":"))
    try:
        return text.encode()
    except UnicodeEncodeError:
        # A Tcl string may hold half a surrogate pair, for which strict JSON readers drop the whole message.
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace").encode()
