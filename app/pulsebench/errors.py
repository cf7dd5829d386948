"""Errors that are meant for the user."""


class UserError(Exception):
    """A problem that the user can mend. The message is one sentence with cause and remedy."""


class Cancelled(Exception):
    """Raised by a progress callback to stop a long job, which then leaves nothing behind."""
