"""The Ising spin glass on random graphs: the cavity method against parallel tempering.

Conventions: E = -Σ J s s - H Σ s; F, U and S are per spin; ``X_err`` is one standard error of ``X``.

Start with `model`, which theory (`cavity`) and simulation (`mc`) both read; `compare` sets their results side by side.
"""

from typing import TYPE_CHECKING

from bethesg.errors import ClusterError, InputError, ResultWarning, StorageError
from bethesg.lazy import on_first_use

if TYPE_CHECKING:
    from bethesg import cavity, compare, graphs, mc
    from bethesg.compare import fit, reproduce, study
    from bethesg.instances.export import write_instance
    from bethesg.instances.loading import read_instance
    from bethesg.model import Model

__version__ = "0.3.0"
__all__ = [
    "ClusterError",
    "InputError",
    "Model",
    "ResultWarning",
    "StorageError",
    "cavity",
    "compare",
    "fit",
    "graphs",
    "mc",
    "read_instance",
    "reproduce",
    "study",
    "write_instance",
]

__getattr__, __dir__ = on_first_use(
    __name__,
    {name: name for name in ("cavity", "compare", "graphs", "mc", "model")}
    | {
        "Model": "model",
        "fit": "compare",
        "reproduce": "compare",
        "study": "compare",
        "read_instance": "instances.loading",
        "write_instance": "instances.export",
    },
)
