"""The format of messages, and who gets in at the listener. Every socket here is the test's own."""

import re
import socket
import threading
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import pairwise

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from tcldbg.interp import lists
from tcldbg.interp.listener import Listener, StartError
from tcldbg.interp.wire import Connection, Disconnected, GarbledMessage

from machine import TCLSH, TIMEOUT, Process, wait_until

texts = st.text() | st.text('{}[]"\\$; \n\r\0\x1aé😀')
words = st.lists(texts, max_size=4)


def framed(*message):
    data = lists.join(message).encode()
    return b"%d\n%b" % (len(data), data)


@contextmanager
def receiving(*chunks):
    """A connection whose peer sends these chunks and no more, and the notes that arrive on it."""
    ours, theirs = socket.socketpair()

    def send():
        with suppress(OSError):
            for chunk in chunks:
                theirs.sendall(chunk)
            theirs.shutdown(socket.SHUT_WR)

    notes = []
    sender = threading.Thread(target=send)
    with theirs, closing(Connection(ours)) as connection:
        connection.handlers["log"] = lambda *arguments: notes.append(list(arguments))
        sender.start()
        yield connection, notes
    sender.join()


@given(st.lists(words, max_size=4), st.lists(st.integers(0, 200), max_size=5))
def test_messages_arrive_whole_wherever_the_stream_is_cut(messages, cuts):
    stream = b"".join(framed("", "note", "log", *message) for message in messages)
    chunks = [stream[start:end] for start, end in pairwise([0, *sorted(cuts), None])]
    with receiving(*chunks) as (connection, notes), pytest.raises(Disconnected) as raised:
        connection.serve()
    assert (notes, raised.type) == (messages, Disconnected)


@given(words, st.data())
def test_half_a_message_is_never_delivered(message, data):
    whole = framed("", "note", "log", *message)
    half = whole[: data.draw(st.integers(1, len(whole) - 1))]
    with receiving(whole, half) as (connection, notes), pytest.raises(GarbledMessage):
        connection.serve()
    assert notes == [message]


@given(st.binary(min_size=1) | st.binary().map(lambda data: b"%d\n%b" % (len(data), data)))
@example(b"-1\n")
@example(b"99999999999\n")
@example(b"9" * 5000)
@example(b"3\n\xff\xfe\xfd")
@example(b"5\na b {")
@example(framed("", "call", "absent"))
@example(framed("", "done", "x", "", ""))
@example(framed("", "done", "0"))
def test_garbage_ends_the_conversation_cleanly(garbage):
    with receiving(garbage) as (connection, notes), pytest.raises(Disconnected):
        connection.run("list")
    assert notes == []


def test_a_pair_of_surrogates_is_one_character():
    data = "{} note log \ud83d\ude00".encode("utf-8", "surrogatepass")
    with receiving(b"%d\n%b" % (len(data), data)) as (connection, notes), pytest.raises(Disconnected):
        connection.serve()
    assert notes == [["😀"]]


@given(words)
def test_any_words_cross_to_real_tcl_and_back_through_a_callback(tcl, message):
    tcl.register("echo", lambda *arguments: arguments)
    assert lists.split(tcl.call("echo", *message)) == message


@pytest.fixture
def listener():
    with closing(Listener()) as listener:
        yield listener


def client(listener, greeting):
    peer = socket.create_connection(("127.0.0.1", listener.port), TIMEOUT)
    peer.sendall(greeting)
    return peer


def token_of(listener):
    return re.search(r"[0-9a-f]{32}", listener.connect_script())[0].encode()


def look(listener):
    return listener.accept(in_place=False, launched=True, keep_waiting=lambda: False)


def was_dropped(peer):
    """Whether the listener has hung up. It must have sent nothing."""
    peer.setblocking(False)
    try:
        assert peer.recv(1) == b""
    except BlockingIOError:
        return False
    except ConnectionResetError:
        pass
    return True


@given(st.binary(max_size=200), st.sampled_from(["", "{short} 8.6.13", "{token}0 8.6.13", "{token}"]))
def test_a_wrong_greeting_is_dropped_and_told_nothing(noise, near_miss):
    with closing(Listener()) as listener:
        token = token_of(listener).decode()
        with client(
            listener, (near_miss.format(token=token, short=token[:-1]).encode() or noise) + b"\n"
        ) as peer:
            assert wait_until(lambda: look(listener) or was_dropped(peer)) is True


def test_silent_and_wrong_clients_do_not_keep_real_tcl_out(listener, tmp_path):
    (tmp_path / "connect.tcl").write_text(listener.connect_script())
    greetings = [b"", b"half a gree", b"0" * 32 + b" 8.6.13\n", b"x" * 5000] * 30
    with ExitStack() as stack:
        strangers = [stack.enter_context(client(listener, greeting)) for greeting in greetings]
        stack.enter_context(Process([TCLSH, tmp_path / "connect.tcl"]))
        connection = stack.enter_context(closing(wait_until(lambda: look(listener))))
        connection.wait_for_call("ready")
        assert connection.ask("expr", "6 * 7") == "42"
        # The newest silent one is still waiting, so nobody had to wait for it to time out.
        assert not was_dropped(strangers[-4])


def test_a_greeting_may_come_in_pieces(listener):
    greeting = token_of(listener) + b" 8.6.13\n"
    with client(listener, greeting[:10]) as peer:
        assert [look(listener), look(listener)] == [None, None]
        peer.sendall(greeting[10:])
        with closing(wait_until(lambda: look(listener))):
            assert peer.recv(1).isdigit()


def test_an_old_tcl_is_named(listener):
    with (
        client(listener, token_of(listener) + b" 8.4.20\n"),
        pytest.raises(StartError, match=r"Tcl 8\.4\.20"),
    ):
        wait_until(lambda: look(listener))
