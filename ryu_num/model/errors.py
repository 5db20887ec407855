"""The two errors that users see. Commands print them without a traceback."""


class InputError(ValueError):
    """A file or an argument is wrong. The message names the file, place and cause. Exit status 2."""


class RunError(RuntimeError):
    """The input is fine, but the job cannot be done here. The message gives the cure. Exit status 1."""
