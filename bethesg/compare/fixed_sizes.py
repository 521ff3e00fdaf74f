"""A folder that `reproduce` of version 0.2 or earlier began has fixed sizes and no study. It is finished so."""

from collections.abc import Callable
from pathlib import Path

from bethesg import files
from bethesg.compare import paper
from bethesg.compare.stored_theory import Theory
from bethesg.mc.kernels.layout import BITS
from bethesg.mc.request import MAX_SWEEPS, Request
from bethesg.mc.simulation import run_ensemble, still_to_run
from bethesg.mc.storage import run_directory
from bethesg.running.execution import Execution

PAPER_GRAPHS = {32: 4500, 64: 2000, 128: 1200, 256: 800, 512: 400, 1024: 256, 2048: 96, 4096: 32, 8192: 10}
_PAPER_SWEEPS = 1_966_080


def finish(preset: str, out: Path, execution: Execution, solve: Callable[[Theory], None]) -> None:
    """Solve and simulate what is missing. A size that has finished no longer needs its checkpoints."""
    begun = {int(N): size["graphs"] for N, size in run_directory.read_manifest(out / "mc")["sizes"].items()}
    graphs, max_sweeps = (PAPER_GRAPHS, _PAPER_SWEEPS) if preset == "paper" else (begun, MAX_SWEEPS)
    request = Request(paper.TEMPERATURE, max_sweeps=max_sweeps, free_energy=True)
    with files.sole_writer(out / "cavity"):
        samples = {N: BITS * count for N, count in graphs.items()}
        samples = still_to_run(paper.MODEL, samples, request, out / "mc", execution)
        solve(Theory(paper.MODEL, execution, out / "cavity"))
        if samples:
            run_ensemble(paper.MODEL, samples, request, out / "mc", execution)
