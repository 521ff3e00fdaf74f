"""Whether a study can go on in a folder, decided before anything in it is touched."""

from pathlib import Path

from bethesg.compare.planning.journal import NAME, read_journal
from bethesg.errors import InputError, warn
from bethesg.mc.scheduling.time_left import in_words
from bethesg.mc.storage import batches, run_directory


def refuse_run_directory(out: Path) -> None:
    """A results folder keeps its simulation in ``mc``, so it cannot be a run directory itself."""
    if (out / run_directory.MANIFEST).exists():
        raise InputError(f"{out} is the directory of a `bethesg mc` run: choose another --out")


def check_folder(out: Path, time_limit: float) -> None:
    """Refuse the folder of something else, or one whose lost checkpoints may not be made again in time."""
    refuse_run_directory(out)
    if not (out / "mc" / run_directory.MANIFEST).exists():
        return
    if not (out / NAME).exists():
        raise InputError(f"{out} holds a simulation that is not from a study: choose another --out")
    if lost := [N for N in sorted(read_journal(out).goals()) if not batches.has_graphs(out / "mc", N)]:
        seconds = run_directory.read_manifest(out / "mc")["seconds"]
        problem = (
            f"{out} lacks the checkpoints of N={', '.join(map(str, lost))}, so a study must simulate these again; "
            f"all sizes took {in_words(seconds)}"
        )
        if seconds > time_limit:
            raise InputError(f"{problem}: allow that time, or get the table as it stands from `bethesg compare {out}`")
        warn(problem)
