"""The manual's examples run, and its tables are those of the published data."""

import re
from pathlib import Path

import click
import pandas as pd
import pytest
from unrendered import without_rendering

import bethesg
from bethesg import cli
from bethesg.cavity import solve_1rsb
from bethesg.cavity.stages.infinite_states import at_infinite_states
from bethesg.compare import compare
from bethesg.mc import simulation

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", ["README.md", pytest.param("docs/python.md", marks=pytest.mark.validation)])
def test_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(ROOT / page, "python")), {})
    assert "limit" in capsys.readouterr().out


def test_shell_examples_use_options_that_exist():
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [re.split(" [>#]", line)[0].split()[1:] for line in lines if line.startswith("bethesg ")]
    assert len(commands) > 20
    for words in commands:
        command = cli.bethesg
        while isinstance(command, click.Group):
            command = command.commands[words.pop(0)]
        command.make_context("bethesg", words)


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)
            if anchor:
                headings = re.findall("^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
                assert anchor in slugs, (page, anchor)


def test_the_published_table_is_rebuilt_without_simulating_or_solving(tmp_path, monkeypatch):
    for module, name in ((simulation, "run_sizes"), (solve_1rsb, "solve_request")):
        monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail("computed again"))
    without_rendering(monkeypatch)
    full, verdicts = (part.cells.set_index("") for part in compare(ROOT, out=tmp_path).sections())
    rebuilt, published = (pd.read_csv(folder / "compare" / "table.csv") for folder in (tmp_path, ROOT))
    pd.testing.assert_frame_equal(rebuilt, published, rtol=1e-5)
    table = (tmp_path / "compare" / "table.md").read_text(encoding="utf-8")
    assert table == (ROOT / "compare" / "table.md").read_text(encoding="utf-8")
    for label, cells in verdicts.iterrows():
        line = [label, *full.loc[label, ["RS", "1RSB"]], *cells[["simulation", "against RS", "against 1RSB"]]]
        assert f"| {' | '.join(line)} |" in (ROOT / "README.md").read_text(encoding="utf-8")
    assert {path.name for path in (tmp_path / "figures").iterdir()} == {p.name for p in (ROOT / "figures").iterdir()}


def test_the_citation_has_the_version():
    assert f"version: {bethesg.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


def test_the_published_limits_in_m_follow_from_their_rows():
    table = pd.read_csv(ROOT / "cavity" / "states.csv").query("method != 'grid'").drop(columns="note")
    for _, rows in table.groupby(["method", "x"]):
        *finite, published = rows.to_dict("records")
        assert at_infinite_states(finite) == pytest.approx(published | {"note": ""})
