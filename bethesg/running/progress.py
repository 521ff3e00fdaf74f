"""Progress bars: on standard error, or in the output of a notebook's cell."""

import threading
from collections.abc import Iterator
from typing import Any, Self

from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from bethesg.compiled import activity

COMPILING = "Compiling kernels for this processor; later runs reuse them."
_REFRESHES_PER_SECOND = 4


def bars(shown: bool, stay: bool = True) -> Progress:
    """Return a display to use as a context manager. If not ``shown`` it accepts updates and prints nothing.

    Bars that do not ``stay`` are wiped from a terminal when they end, and never reach a log.
    """
    console = Console(stderr=True)
    shown = shown and (stay or console.is_interactive or console.is_jupyter)
    console.quiet = not shown
    return (_NotebookBars if shown and console.is_jupyter else _Bars)(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=console,
        disable=not shown,
        transient=not stay,
        refresh_per_second=_REFRESHES_PER_SECOND,
        redirect_stdout=False,
    )


class _Bars(Progress):
    """Bars with one more line for as long as a kernel compiles. A log, which shows no moving bars, gets it once."""

    _compilations = 0
    _logged = False

    def __enter__(self) -> Self:
        activity.watchers.append(self._watch)
        return super().__enter__()

    def __exit__(self, *error: Any) -> None:
        activity.watchers.remove(self._watch)
        super().__exit__(*error)

    def _watch(self, begins: bool) -> None:
        self._compilations += 1 if begins else -1
        if not (self._logged or self.console.is_terminal or self.console.is_jupyter):
            self._logged = True
            self.console.print(COMPILING, soft_wrap=True)

    def get_renderables(self) -> Iterator[RenderableType]:
        yield from super().get_renderables()
        if self._compilations and not self._logged:
            yield COMPILING


class _NotebookBars(_Bars):
    """Bars as an ordinary output that is updated. rich's own need ipywidgets, and are lost from a saved notebook."""

    _output: Any = None

    def start(self) -> None:
        self._stopped = threading.Event()
        self._clock = threading.Thread(target=self._keep_fresh, daemon=True)
        self._clock.start()

    def stop(self) -> None:
        self._stopped.set()
        self._clock.join()
        self.refresh()

    def refresh(self) -> None:
        from IPython.display import display

        if self._output is not None:
            self._output.update(self)
        elif self.tasks:
            self._output = display(self, display_id=True)

    def _keep_fresh(self) -> None:
        while not self._stopped.wait(1 / _REFRESHES_PER_SECOND):
            # The first picture is left to the cell's own thread, which makes it appear under that cell.
            if self._output is not None:
                self.refresh()
