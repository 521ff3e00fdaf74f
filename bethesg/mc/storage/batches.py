"""The batch files: for some graphs, the records of their bins and the state to go on from."""

import io
import itertools
import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from bethesg import files
from bethesg.errors import StorageError
from bethesg.mc.records import GraphRun
from bethesg.mc.size_setup import Kind, Setup

_SHORT = "short.npz"
_WORDS = ("double", "brisk", "controlled")


def _folder(directory: Path, N: int, auxiliary: bool) -> Path:
    """Where the batches of a size's main or auxiliary chains lie."""
    return directory / "batches" / f"N{N}" / ("auxiliary" if auxiliary else "")


def _batch_files(directory: Path, N: int, auxiliary: bool) -> list[Path]:
    return sorted(_folder(directory, N, auxiliary).glob("[0-9]*.npz"))


def _identity(parameters: dict[str, Any], kind: Kind) -> str:
    """The text that ties a batch file to its run."""
    words = [word for word in _WORDS if getattr(kind, word)]
    return json.dumps([parameters, kind.ladder, *words], sort_keys=True)


def has_graphs(directory: Path, N: int) -> bool:
    """Whether any checkpoint of this size is there."""
    return bool(_batch_files(directory, N, auxiliary=False))


def read_graphs(directory: Path, N: int, parameters: dict[str, Any]) -> dict[Kind, dict[int, GraphRun]]:
    """Read every stored graph of one size, by kind and number."""
    graphs: dict[Kind, dict[int, GraphRun]] = {}
    for auxiliary in (False, True):
        for path in _batch_files(directory, N, auxiliary):
            with _opened(path, parameters, auxiliary) as (kind, stored):
                for index, sweeps in stored["sweeps"].tolist():
                    state, bins, samples = (stored[f"{index}.{part}"] for part in ("state", "bins", "samples"))
                    arrays = {name: state[name][0] for name in state.dtype.names}
                    graphs.setdefault(kind, {})[index] = GraphRun(index, sweeps, arrays, bins, samples)
    return graphs


def read_short_runs(directory: Path, N: int, parameters: dict[str, Any]) -> dict[Kind, list[np.ndarray]]:
    """Read the records of all groups of short runs."""
    if not (path := _folder(directory, N, False) / _SHORT).exists():
        return {}
    with _opened(path, parameters, False) as (kind, stored):
        return {kind: [record for name in stored if name != "identity" for record in stored[name]]}


@contextmanager
def _opened(path: Path, parameters: dict[str, Any], auxiliary: bool) -> Iterator[tuple[Kind, Any]]:
    """The arrays of a file, and the kind of its chains. One of a run with other parameters is refused."""
    try:
        with np.load(io.BytesIO(files.read_stored(path)), allow_pickle=False) as stored:
            owner, ladder, *words = json.loads(stored["identity"].item())
            if owner == parameters:
                yield Kind(tuple(ladder), auxiliary, *(word in words for word in _WORDS)), stored
                return
    except (OSError, ValueError, KeyError, EOFError, TypeError, zipfile.BadZipFile, zlib.error) as error:
        raise StorageError(
            f"{path} is damaged or truncated ({error}): delete that one file and repeat the run's command, "
            "which computes its graphs again"
        ) from error
    raise StorageError(f"{path} belongs to a run with other parameters or another seed: choose another --out")


def write_short_runs(directory: Path, parameters: dict[str, Any], setup: Setup, records: list[np.ndarray]) -> None:
    """Store the records of all groups, in an array for each length."""
    ordered = sorted(records, key=lambda record: (record["sweeps"], record["first"]))
    by_length = itertools.groupby(ordered, key=lambda record: str(record["sweeps"]))
    arrays: dict[str, Any] = {sweeps: np.array(list(groups)) for sweeps, groups in by_length}
    with files.replacing(_folder(directory, setup.N, False) / _SHORT) as stream:
        _write_archive(stream, arrays | {"identity": np.array(_identity(parameters, setup.kind))})


def write_batch(directory: Path, parameters: dict[str, Any], setup: Setup, runs: list[GraphRun], batch: int) -> None:
    """Checkpoint one batch."""
    runs = [run for run in runs if run.sweeps]
    arrays: dict[str, Any] = {
        "identity": np.array(_identity(parameters, setup.kind)),
        "sweeps": np.array([(run.index, run.sweeps) for run in runs]),
    }
    for run in runs:
        parts = {"state": run.state, "bins": run.bins, "samples": run.samples}
        arrays |= {f"{run.index}.{part}": array for part, array in parts.items()}
    with files.replacing(_folder(directory, setup.N, setup.auxiliary) / f"{batch:06d}.npz") as stream:
        _write_archive(stream, arrays)


def _write_archive(stream: IO[bytes], members: dict[str, np.ndarray | dict[str, np.ndarray]]) -> None:
    """Store each array as it is, and each dictionary as one record. `numpy.savez` would copy a state three times."""
    with zipfile.ZipFile(stream, "w") as archive:
        for name, member in members.items():
            if isinstance(member, dict):
                dtype = np.dtype([(field, array.dtype, array.shape) for field, array in member.items()])
                shape, parts = (1,), list(member.values())
            else:
                dtype, shape, parts = member.dtype, member.shape, [member]
            header = {"descr": np.lib.format.dtype_to_descr(dtype), "fortran_order": False, "shape": shape}
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.lib.format.write_array_header_1_0(file, header)
                for part in parts:
                    file.write(np.ascontiguousarray(part).reshape(-1).view(np.uint8).data)
