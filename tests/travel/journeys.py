"""Dialogues that can also go back, on a live program or on a recording."""

import subprocess

from tcldbg.session import Ended, Options, Replay, Session

from machine import TCLDBG, TCLSH, TIMEOUT
from scenario import Dialogue


class Journey(Dialogue):
    def __init__(self, files, **options):
        super().__init__(files, record=True, **options)

    def reverse_step(self):
        return self._move(self.session.reverse_step)

    def reverse_next(self):
        return self._move(self.session.reverse_next)

    def reverse_finish(self):
        return self._move(self.session.reverse_finish)

    def reverse_resume(self):
        return self._move(self.session.reverse_resume)

    def origin(self, name="", frame=0):
        return self._move(self.session.origin, name, self.stop.frames[frame])

    def go_to(self, moment):
        return self._move(self.session.go_to, moment)

    @property
    def is_past(self):
        return self.session.timeline.is_past


class Replayed(Journey):
    def __init__(self, files, recording, **options):
        self.files, self.events = files, []
        self.session = Session(Replay(str(recording), tclsh=TCLSH), Options(**options))
        self.session.subscribe(self.events.append)

    def close(self):
        self.session.close()
        assert not [text for text in self.log if text.startswith("internal error")]

    def play_out(self):
        """All that the program prints, having met no difference on the way."""
        while not isinstance(self.session.wait(TIMEOUT), Ended):
            assert "differs" not in self.stop.description, self.stop.description
            assert self.log == []
            self.session.resume()
        return self.session.timeline.printed_since(0)


def tcldbg(folder, *words, **options):
    options = {"capture_output": True, "text": True, "timeout": TIMEOUT, "input": ""} | options
    return subprocess.run([TCLDBG, *map(str, words)], cwd=folder, **options)
