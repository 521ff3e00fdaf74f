"""Record what a release offers and stores: ``python tests/released/record.py FOLDER``, with that release installed.

``stored/0.1.0`` is this script's output under commit 0fa0d01, beside ``two-sizes``, a run of that commit with one size
finished and one stopped, and ``published``, its reference run without the figures and with the larger tables cut down
to T = 0.8, as `run.json` counts them. A recorded folder is never changed.
"""

import json
import pickle
import shutil
import sys
import time
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

import programs
import public_interface

from bethesg import Model, cavity, mc, write_instance
from bethesg.compare import compare


def interrupted(line, folder):
    """Kill a command after its first checkpoint, and return the summary that it reaches when it is resumed."""
    process = programs.start(f"{line} --workers 1 --out {folder}")
    programs.wait_until(lambda: list(folder.glob("batches/*/0*.npz")))
    time.sleep(0.2)
    process.kill()
    process.communicate()
    finished = shutil.copytree(folder, folder.with_name("scratch"))
    programs.start(f"{line} --out {finished}").communicate()
    shutil.move(finished / "summary.csv", folder.with_suffix(".csv"))
    shutil.rmtree(finished)


def record(folder):
    folder.mkdir(parents=True)
    parts = {name: getattr(public_interface, name)() for name in ("names", "flags", "columns", "disorder")}
    lines = {name: ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in p.items()) for name, p in parts.items()}
    (folder / "interface.json").write_text("{" + ",\n".join(f'"{k}": {{\n{v}\n}}' for k, v in lines.items()) + "}\n")

    write_instance(mc.sample(Model(3, couplings="gaussian", field=0.2), N=10, seed=1), folder / "instance.coo")
    mc.simulate_instance(folder / "instance.coo", T=0.8, samples=16, seed=1, out=folder / "instance")

    # The length is automatic, and the cap ends the larger size before it is equilibrated.
    mc.simulate(Model(4), sizes=[16, 80], T=0.6, samples=128, max_sweeps=320, seed=1, out=folder / "capped")
    interrupted("mc --degree 4 --sizes 80 -T 0.8 --ladder 4 --samples 128 --sweeps 1500000 --seed 1", folder / "killed")

    mc.simulate(Model(4), sizes=[16, 24, 32, 48, 80], T=0.8, samples=512, seed=1, out=folder / "results")
    compare(folder / "results", budget=4)
    for bulky in ("batches", "figures"):
        shutil.rmtree(folder / "results" / bulky)
    (folder / "results" / "compare" / "report.html").unlink()

    solution = cavity.solve(Model(4), T=0.8, x=0.2, population=48, budget=0.2, seed=1)
    (folder / "population.pickle").write_bytes(pickle.dumps(solution.population))
    (folder / "solution.pickle").write_bytes(pickle.dumps(solution))
    for lock in folder.rglob(".lock"):
        lock.unlink()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record(Path(sys.argv[1]))
