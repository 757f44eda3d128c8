class SessionError(Exception):
    """A request that cannot be met. The message is for the user."""
