"""Record what a release offers and stores: ``python tests/released/record.py FOLDER``, with that release installed.

``stored/0.2.0`` is this script's output under commit ac20064. ``stored/0.1.0`` is the output, under commit 0fa0d01, of
the script as ac20064 has it, beside ``two-sizes``, a run with one size finished and one stopped. In both, ``published``
is the data of the release's reference run; in 0.1.0 its larger tables are cut down to T = 0.8, as `run.json` counts
them. A recorded folder is never changed.
"""

import contextlib
import json
import pickle
import shutil
import signal
import sys
import time
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

import public_interface
import stored_calls

from bethesg import Model, cavity, mc, write_instance
from bethesg.compare import compare

SHORT = {"sizes": 12, "samples": 64, "sweeps": 160}
FINISHED = {
    "free-energy": SHORT | {"model": {"degree": 4}, "T": 1.2, "samples": 128, "free_energy": True},
    "mean": {"model": {"degree": 4, "mean": 0.4}, "sizes": [8, 12], "T": 1.2, "samples": 64},
    "self-loops": SHORT | {"model": {"degree": 3, "graph": "multigraph", "mean": -0.5}, "T": [1, 1.5], "ladder": 3},
    "gaussian": SHORT | {"model": {"degree": 2.5, "graph": "poisson", "couplings": "gaussian", "field": 0.3}, "T": 1},
    "ground-states": {"model": {"degree": 3, "mean": -1}, "sizes": 40, "T": 0, "samples": 192},
    "zero-and-warm": SHORT | {"model": {"degree": 4}, "T": [0, 1], "ladder": 3},
    "instance": {"instance": "qubo.coo", "T": 0.5, "samples": 16, "sweeps": 160, "free_energy": True},
    "instance-at-zero": {"instance": "glass.coo", "T": 0, "samples": 16},
}
CAPPED = {"model": {"degree": 4}, "sizes": 256, "T": 0.3, "samples": 64, "max_sweeps": 1920}
STOPPED = {"model": {"degree": 4, "mean": 0.2}, "sizes": 32, "T": 0.8, "samples": 128, "sweeps": 150_000, "ladder": 3}
TWO_STEPS = {"T": 0.8, "x": [0.15, 0.35], "clusters": [3, 5], "population": 16, "budget": 0.05}
SOLUTIONS = {
    "grid": ({"degree": 4, "mean": 0.2}, {"T": 0.8, "x": 0.2}),
    "states": (
        {"degree": 3, "graph": "poisson", "couplings": "gaussian"},
        {"T": 0.4, "x": 0.2, "method": "B", "states": 16},
    ),
    "zero": ({"degree": 3, "mean": -1}, {"T": 0}),
}
QUBO = "# vartype=BINARY\n0 0 -1\n1 1 0.5\n0 1 2\n1 2 -1.5\n2 3 1\n0 3 -0.5\n3 3 -0.25\n"


def write_by_line(path, parts):
    """JSON with a line for each entry of each part."""
    lines = {name: ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in p.items()) for name, p in parts.items()}
    path.write_text("{" + ",\n".join(f'"{k}": {{\n{v}\n}}' for k, v in lines.items()) + "}\n")


def record_runs(folder):
    (folder / "qubo.coo").write_text(QUBO)
    write_instance(mc.sample(Model(3, couplings="gaussian", field=0.2), N=10, seed=1), folder / "glass.coo")
    for name, call in (FINISHED | {"capped": CAPPED}).items():
        stored_calls.simulate(call, folder, seed=1, out=folder / name)

    # Ctrl-C comes halfway, and the summary of an uninterrupted run is kept beside the folder.
    started = time.monotonic()
    stored_calls.simulate(STOPPED, folder, seed=1, workers=1).summary.to_csv(folder / "stopped.csv", index=False)
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, (time.monotonic() - started) / 2)
    with contextlib.suppress(KeyboardInterrupt):
        stored_calls.simulate(STOPPED, folder, seed=1, workers=1, out=folder / "stopped")
    assert 0 < mc.status(folder / "stopped")["progress"][0] < 1


def record_results(folder):
    cavity.two_rsb(Model(3, mean=0.1), **TWO_STEPS, seed=1, out=folder / "2rsb")
    results, model = folder / "results", Model(3, mean=0.1)
    mc.simulate(model, sizes=[12, 16, 24, 32, 48], T=0.8, samples=512, free_energy=True, seed=1, out=results)
    compare(results, steps=2, budget=0.1)
    for bulky in ("batches", "figures"):
        shutil.rmtree(results / bulky)
    (results / "compare" / "report.html").unlink()


def record_pickles(folder):
    models = [(call, Model(**call), str(Model(**call))) for call in public_interface.MODELS]
    (folder / "models.pickle").write_bytes(pickle.dumps(models))
    for name, (model, call) in SOLUTIONS.items():
        solution = cavity.solve(Model(**model), **call, population=48, budget=0.2, seed=1)
        (folder / f"solution-{name}.pickle").write_bytes(pickle.dumps(solution))
        if name == "grid":
            (folder / "population.pickle").write_bytes(pickle.dumps(solution.population))


def record(folder):
    folder.mkdir(parents=True)
    parts = ("names", "flags", "columns", "disorder", "ground_energies")
    write_by_line(folder / "interface.json", {name: getattr(public_interface, name)() for name in parts})
    calls = {"finished": FINISHED, "capped": CAPPED, "stopped": STOPPED, "2rsb": TWO_STEPS, "solutions": SOLUTIONS}
    write_by_line(folder / "calls.json", calls)
    record_runs(folder)
    record_results(folder)
    record_pickles(folder)
    for lock in folder.rglob(".lock"):
        lock.unlink()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record(Path(sys.argv[1]))
