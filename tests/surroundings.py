"""What a test run inherits from whatever started it, and must not pass on to the programs that it tests."""

import os
import signal

# Python ignores these itself, and `subprocess` restores them.
_PYTHONS_OWN = {signal.SIGPIPE, signal.SIGXFSZ}
# `nohup` and `&` ignore these so that the run survives them.
_SURVIVED = {signal.SIGHUP, signal.SIGINT, signal.SIGQUIT}
_PREFERENCES = (
    *("COLUMNS", "LINES", "NO_COLOR", "FORCE_COLOR", "COLORFGBG", "TMUX"),
    *("TCLDBG_LOG", "TCLDBG_THEME", "TCLDBG_TRACEBACK"),
    # With this, each start of tcldbg would compile all of it.
    "PYTHONDONTWRITEBYTECODE",
)


def reset_signals(may_leave_the_job):
    """Ignored and blocked signals stay so across `exec`. A handler does not, so one takes their place."""
    ignored = {each for each in signal.valid_signals() if signal.getsignal(each) is signal.SIG_IGN}
    for number in ignored - _PYTHONS_OWN:
        signal.signal(number, (lambda *_: None) if number in _SURVIVED else signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    # The programs under test would now die of a hangup that is sent to the whole job.
    if ignored & _SURVIVED and may_leave_the_job:
        os.setsid()


def reset_environment():
    for name in _PREFERENCES:
        os.environ.pop(name, None)
    os.environ["TERM"] = "xterm-256color"
