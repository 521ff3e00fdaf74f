"""The published folders are a whole run of the paper preset, and the manual's tables are theirs."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
import results_tables
from unrendered import without_rendering

from bethesg import mc
from bethesg.cavity import solve_1rsb
from bethesg.cavity.stages.infinite_states import at_infinite_states
from bethesg.compare import compare, reproduction
from bethesg.compare.planning.journal import read_journal
from bethesg.mc import simulation

ROOT = Path(__file__).parent.parent


def assert_shown(rows, page):
    """The page has a table with these rows, one after the other."""
    lines = (ROOT / page).read_text(encoding="utf-8").splitlines()
    shown = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if "--:" not in line]
    wanted = [[str(cell) for cell in row] for row in rows]
    assert wanted[0] in shown
    assert shown[shown.index(wanted[0]) :][: len(wanted)] == wanted


def has_cells(line, wanted):
    cells = iter(line.split("|"))
    return all(cell in cells for cell in wanted.split("|"))


def test_the_published_run_is_the_paper_preset():
    preset, journal = reproduction.PRESETS["paper"], read_journal(ROOT)
    assert set(mc.status(ROOT)["state"]) == {"finished"} and not journal.pending
    assert (journal.last_call["preset"], journal.last_call["precision"]) == ("paper", preset.precision)
    assert "other_limits" not in journal.last_call and 0.9 < journal.last_call["budget"] / preset.budget <= 1
    paths = (ROOT / "compare" / "reproduce.json", ROOT / "mc" / "run.json", ROOT / "cavity" / "steps.json")
    record, run, cavity = (json.loads(path.read_bytes()) for path in paths)
    assert (record["preset"], record["seed"], run["parameters"]["seed"]) == ("paper", 1, 1)
    assert re.fullmatch("[0-9a-f]{40}", record["commit"])
    efforts = {
        "1rsb T=0.8": preset.at_zero,
        "2rsb T=0.8": preset.two_steps,
        "states T=0.8 x=0.21 method=A": preset.algorithm_A,
        "states T=0.8 x=0.21 method=B": preset.algorithm_B,
    }
    for step, effort in efforts.items():
        assert cavity["steps"][step]["arguments"] == effort | {"seed": 1}


def test_the_published_table_is_rebuilt_without_simulating_or_solving(tmp_path, monkeypatch):
    for module, name in ((simulation, "run_ensemble"), (solve_1rsb, "solve_request")):
        monkeypatch.setattr(module, name, lambda *_, **__: pytest.fail("computed again"))
    without_rendering(monkeypatch)
    (headline,) = compare(ROOT, out=tmp_path).headline()
    rebuilt, published = (pd.read_csv(folder / "compare" / "table.csv") for folder in (tmp_path, ROOT))
    # The published files are the output of their release. Later ones may add rows, columns and figures.
    pd.testing.assert_frame_equal(published[["observable", "source"]].merge(rebuilt), published, rtol=1e-5)
    lines = iter((tmp_path / "compare" / "table.md").read_text(encoding="utf-8").splitlines())
    for wanted in (ROOT / "compare" / "table.md").read_text(encoding="utf-8").splitlines():
        assert any(has_cells(line, wanted) for line in lines), wanted
    (undecided,) = (remark for remark in headline.remarks if "cannot tell 1RSB and 2RSB apart" in remark)
    assert (tmp_path / "compare" / "report.html").read_text(encoding="utf-8").count(undecided) == 2

    at_724 = rebuilt.query("observable == 'correction_724'").set_index("source")
    U = results_tables.rows_of(ROOT)["U"][724]
    limit = published.query("observable == 'U' and source == 'mc'")["value"].item()
    assert at_724["value"].to_dict() == pytest.approx({"mc": U - limit, "paper_mc": 2.59 * 724**-0.767})
    assert (at_724["error"] < 0.06 * at_724["value"]).all()
    assert_shown(headline.cells.to_numpy(), "README.md")
    assert {path.name for path in (tmp_path / "figures").iterdir()} >= {p.name for p in (ROOT / "figures").iterdir()}


def test_the_published_limits_in_m_follow_from_their_rows():
    table = pd.read_csv(ROOT / "cavity" / "states.csv").query("method != 'grid'").fillna({"note": ""})
    for _, rows in table.groupby(["method", "x"]):
        *finite, published = rows.to_dict("records")
        assert at_infinite_states(finite) == pytest.approx(published)


@pytest.mark.parametrize("table", results_tables.TABLES)
def test_the_results_page_has_the_tables_of_these_data(table):
    assert_shown(results_tables.section(table).lines(), "docs/results.md")


def test_the_variant_as_published_is_the_published_limit():
    limits, choices = (results_tables.section(table).cells for table in (results_tables.gaps, results_tables.choices))
    assert list(choices.iloc[0][["U", "S"]]) == list(limits.set_index("")["simulation"][["U", "S"]])
