class SessionError(Exception):
    """A request that cannot be met. The message is for the user."""


class NotStoppedError(SessionError):
    """It could be met once the program stops."""
