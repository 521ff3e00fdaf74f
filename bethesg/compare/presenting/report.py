"""``report.html``: one page that needs no other file and no network, and the commands that compute it again."""

import base64
import html
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bethesg import __version__
from bethesg.compare.planning.journal import Journal
from bethesg.compare.presenting.markup import Section, html_section
from bethesg.compare.reading.sources import Data
from bethesg.compare.reading.table_files import file_and_part
from bethesg.mc import Simulation
from bethesg.model import Model, checked_model

Image = tuple[str, bytes]
"""A caption and a PNG file."""

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; background: white;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.6rem; } h2 { border-bottom: 1px solid #ccc; margin-top: 2.5rem; } h3 { font-size: 1rem; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .85rem; }
th, td { padding: .15rem .45rem; text-align: right; } th { border-bottom: 1px solid #444; }
td:not(:last-child) { white-space: nowrap; }
th:first-child, td:first-child { text-align: left; } tr:nth-child(odd) td { background: #f4f4f4; }
.scroll { overflow-x: auto; } .remark, figcaption, footer { color: #555; font-size: .9rem; }
pre { background: #f4f4f4; padding: .8rem; white-space: pre-wrap; overflow-wrap: anywhere; }
.figures { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr)); gap: 1.5rem; }
figure { margin: 0; } img { width: 100%; }
"""

_NOTATION = (
    "U, F and S are the energy, the free energy and the entropy per spin. q is the overlap of two replicas, q link "
    "that of their links, and R = ⟨q⁴⟩ - ⟨q²⟩². In 1.234(5) the last digit has a standard error of 5. A gap is given "
    "in units of σ, the joint standard error of the two numbers; Δ/σ is the gap to the paper's number. Below 2σ two "
    "numbers agree, from 3σ they disagree, and between they are in tension. A limit tells two theories apart if it "
    "is reliable, disagrees with one of them, and has an error smaller than the gap between them."
)


def _figure(image: Image) -> str:
    source, text = f"data:image/png;base64,{base64.b64encode(image[1]).decode()}", html.escape(image[0])
    return f'<figure><img src="{source}" alt="{text}"><figcaption>{text}</figcaption></figure>'


def page(
    title: str, parts: dict[str, list[Section]], images: list[Image], command: str, lead: Sequence[Section | Image] = ()
) -> str:
    """Return the page: its ``lead``, headed groups of tables, captioned images and the command to repeat."""
    body = [f"<h1>{html.escape(title)}</h1>"]
    body += [html_section(item) if isinstance(item, Section) else _figure(item) for item in lead]
    body += [f'<p class="remark">{html.escape(_NOTATION)}</p>']
    for heading, sections in parts.items():
        if sections:
            body += [f"<h2>{html.escape(heading)}</h2>", *map(html_section, sections)]
    body += ['<h2>Figures</h2><div class="figures">', *map(_figure, images)]
    body += [f"</div><h2>To reproduce</h2><pre>{html.escape(command)}</pre><footer>bethesg {__version__}</footer>"]
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    head += f"<title>{html.escape(title)}</title><style>{_STYLE}</style>"
    return "\n".join(['<!DOCTYPE html>\n<html lang="en">', f"<head>{head}</head><body>", *body, "</body></html>\n"])


def commands(data: Data, model: Model | None, journal: Journal, arguments: dict[str, Any]) -> str:
    """The commands for data of a ``model``, if that is known, and `compare` with these ``arguments``."""
    described = model.arguments() if model else {}
    if data.run is None:
        name = Path(data.name).name if Path(file_and_part(data.name)[0]).is_file() else "table.csv"
        return _line(["compare", name], described | arguments | {"out": "results"})
    if journal.calls:
        first = study_commands(checked_model(model), data.run, journal)
    else:
        first = "\n".join(_line(["mc"], described | each | {"out": "results"}) for each in _simulations(data.run))
    return f"{first}\n{_line(['compare', 'results'], arguments)}"


def study_commands(model: Model, run: Simulation, journal: Journal) -> str:
    """The commands that repeat a study."""
    lines, arguments = [], model.arguments() | {"T": run.parameters["T"], "seed": run.seed}
    for call in journal.calls:
        if "preset" in call:
            limits = {name: call[name] for name in ("budget", "precision") if "other_limits" in call}
            lines.append(_line(["reproduce"], {"preset": call["preset"], "seed": run.seed} | limits))
        else:
            lines.append(_line(["study"], arguments | call | {"out": "results"}))
    if journal.calls_go_further:
        lines[-1] += "  # also finishes the step at which this study was stopped"
    return "\n".join(lines)


def _simulations(run: Simulation) -> list[dict[str, Any]]:
    """The arguments for the sizes that have a number of samples, and for those that have a precision."""
    counted = run.summary[~run.summary["N"].isin(run.precision)].drop_duplicates("N")
    shared = {name: run.parameters[name] for name in ("T", "sweeps", "ladder", "t_max", "seed")}
    shared |= {"max_sweeps": run.max_sweeps, "free_energy": "F" in run.summary}
    requests: list[dict[str, Any]] = [
        {"sizes": counted["N"].tolist(), "samples": counted["samples"].tolist()},
        {"sizes": list(run.precision), "precision": list(run.precision.values())},
    ]
    return [each | shared for each in requests if each["sizes"]]


def _line(words: list[str], arguments: dict[str, Any]) -> str:
    for name, value in arguments.items():
        flag = "-T" if name == "T" else f"--{name.replace('_', '-')}"
        if value is True:
            words.append(flag)
        elif value is not None and value is not False:
            several = isinstance(value, Sequence) and not isinstance(value, str)
            words += [flag, ",".join(map(str, value)) if several else str(value)]
    return shlex.join(["bethesg", *words])
