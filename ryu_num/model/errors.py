"""The two errors that users see. Commands print them without a traceback."""


class InputError(ValueError):
    """A file or an argument is wrong. The message names the file, place and cause. Exit status 2."""

    def __init__(self, message: str) -> None:
        # It may quote a value of any length. The place comes before that, and the cure after.
        super().__init__(message if len(message) < 1000 else f"{message[:400]} ... {message[-300:]}")


class RunError(RuntimeError):
    """The input is fine, but the job cannot be done here. The message gives the cure. Exit status 1."""
