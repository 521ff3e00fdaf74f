"""The steps that a study has taken, kept in ``compare/study.json`` so that it can go on."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from bethesg import files
from bethesg.errors import InputError, StorageError
from bethesg.mc.request import Goal

FORMAT = 1
NAME = Path("compare", "study.json")


@dataclass
class Journal:
    steps: list[dict[int, Goal]] = field(default_factory=list)
    pending: float = 0.0
    """If the last step was begun and not finished, the cost at which it is to end."""
    solved_at: float = 0.0
    """The cost of the simulation when the theory was last solved."""
    theory_cost: float = 0.0
    calls: list[dict[str, Any]] = field(default_factory=list)
    """A study with the ``budget``, ``precision`` and ``steps`` of each of these in turn repeats this one. A
    call of `reproduce` names its ``preset``, and has ``other_limits`` unless it ran to the end of the preset's own."""
    was_refused: bool = False
    """Whether the last of them has kept it from a step, so that a larger one alone would have gone another way."""

    @property
    def last_call(self) -> dict[str, Any]:
        return self.calls[-1] if self.calls else {}

    @property
    def calls_go_further(self) -> bool:
        """Whether the last budget also pays for the step that was left pending."""
        return 0 < self.pending <= self.last_call.get("budget", 0)

    def goals(self) -> dict[int, list[Goal]]:
        """Those of the finished steps, by size."""
        finished = self.steps[:-1] if self.pending else self.steps
        return {N: [step[N] for step in finished if N in step] for N in sorted({N for step in finished for N in step})}

    def write(self, folder: Path) -> None:
        files.write_json(folder / NAME, {"format": FORMAT} | asdict(self))


def read_journal(folder: Path) -> Journal:
    """That of a folder, which is empty if it holds no study."""
    if not (path := folder / NAME).exists():
        return Journal()
    try:
        stored = json.loads(path.read_bytes())
        if (found := stored.pop("format")) == FORMAT:
            steps = [{int(N): Goal(*goal) for N, goal in step.items()} for step in stored["steps"]]
            return Journal(**stored | {"steps": steps})
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise StorageError(f"{path} is damaged or truncated ({error}): restore it, or choose another --out") from error
    raise InputError(f"{path} has format {found} and this version reads {FORMAT}: upgrade bethesg")
