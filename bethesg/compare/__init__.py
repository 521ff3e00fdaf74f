"""Theory against simulation: fits, tables, figures and the report.

Start with `comparison`. Data pass through `reading`, `fitting`, `presenting` and `figures` in that order, and end in
`findings` and the `results_folder`. `extrapolation` is `fit`, `studying` runs what `planning` chooses, and
`reproduction` repeats the `paper`.
"""

from typing import TYPE_CHECKING

from bethesg.lazy import on_first_use

if TYPE_CHECKING:
    from bethesg.compare import figures
    from bethesg.compare.comparison import compare
    from bethesg.compare.extrapolation import fit
    from bethesg.compare.findings import Comparison
    from bethesg.compare.reading.data_files import read_data
    from bethesg.compare.reproduction import reproduce
    from bethesg.compare.studying import study

__all__ = ["Comparison", "compare", "figures", "fit", "read_data", "reproduce", "study"]

__getattr__, __dir__ = on_first_use(
    __name__,
    {
        "figures": "figures",
        "compare": "comparison",
        "read_data": "reading.data_files",
        "fit": "extrapolation",
        "reproduce": "reproduction",
        "study": "studying",
        "Comparison": "findings",
    },
)
