"""Standard output and error that can carry any label."""

import io
import sys

__all__ = ["print_any_character"]


def print_any_character() -> None:
    """Files and pipes get UTF-8, where Windows would use a code page that lacks most letters.

    A terminal keeps its encoding, and shows what that lacks as an escape.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
