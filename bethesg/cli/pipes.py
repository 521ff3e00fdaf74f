"""Output whose reader may leave early, as `head` does. The command must still write its files."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO


@contextmanager
def outliving_the_reader(stream: TextIO) -> Iterator[None]:
    """If a write in this block finds the pipe closed, send it and all later ones nowhere."""
    try:
        yield
    except BrokenPipeError:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
