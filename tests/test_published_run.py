"""The published folders are a whole run of the paper preset, and the manual's tables are theirs."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from unrendered import without_rendering

from bethesg import Model, fit, mc
from bethesg.cavity import solve_1rsb
from bethesg.cavity.stages.infinite_states import at_infinite_states
from bethesg.compare import compare, fixed_sizes, reproduction
from bethesg.errors import ResultWarning
from bethesg.estimates import format_estimate
from bethesg.mc import simulation
from bethesg.mc.request import FOLLOWS

ROOT = Path(__file__).parent.parent
RESULTS = "docs/results.md"
LEADING = ["U", "F", "q2_mean", "R"]


def assert_shown(rows, page):
    """The page has a table with these rows, one after the other."""
    lines = (ROOT / page).read_text(encoding="utf-8").splitlines()
    shown = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    wanted = [[str(cell) for cell in row] for row in rows]
    assert wanted[0] in shown
    assert shown[shown.index(wanted[0]) :][: len(wanted)] == wanted


def has_cells(line, wanted):
    cells = iter(line.split("|"))
    return all(cell in cells for cell in wanted.split("|"))


@pytest.fixture(scope="module")
def sizes():
    return mc.load(ROOT / "mc").summary.query("T == 0.8").set_index("N")


def test_the_published_run_is_the_paper_preset():
    preset, status = reproduction.PRESETS["paper"], mc.status(ROOT).set_index("N")
    assert dict(status["samples"] // 64) == fixed_sizes.PAPER_GRAPHS
    assert set(status["state"]) == {"finished"}
    paths = (ROOT / "compare" / "reproduce.json", ROOT / "mc" / "run.json", ROOT / "cavity" / "steps.json")
    record, run, cavity = (json.loads(path.read_bytes()) for path in paths)
    assert (record["preset"], record["seed"], run["parameters"]["seed"]) == ("paper", 1, 1)
    assert run["max_sweeps"] == fixed_sizes._PAPER_SWEEPS
    efforts = {
        "1rsb T=0.8": preset.at_zero,
        "2rsb T=0.8": preset.two_steps,
        "states T=0.8 x=0.21 method=A": preset.algorithm_A,
        "states T=0.8 x=0.21 method=B": preset.algorithm_B,
    }
    for step, effort in efforts.items():
        assert cavity["steps"][step]["arguments"] == effort | {"seed": 1}


def test_the_published_table_is_rebuilt_without_simulating_or_solving(tmp_path, monkeypatch, sizes):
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

    at_512 = rebuilt.query("observable == 'correction_512'").set_index("source")
    limit = published.query("observable == 'U' and source == 'mc'")["value"].item()
    assert at_512["value"].to_dict() == pytest.approx({"mc": sizes["U"][512] - limit, "paper_mc": 2.59 * 512**-0.767})
    assert (at_512["error"] < 0.06 * at_512["value"]).all()
    assert_shown(headline.cells.to_numpy(), "README.md")
    assert {path.name for path in (tmp_path / "figures").iterdir()} >= {p.name for p in (ROOT / "figures").iterdir()}


def test_the_published_limits_in_m_follow_from_their_rows():
    table = pd.read_csv(ROOT / "cavity" / "states.csv").query("method != 'grid'").fillna({"note": ""})
    for _, rows in table.groupby(["method", "x"]):
        *finite, published = rows.to_dict("records")
        assert at_infinite_states(finite) == pytest.approx(published)


def test_the_results_page_has_every_size(sizes):
    def cell(row, name):
        return format_estimate(row[name], row[f"{name}_err"]) + " †" * (not row[f"{FOLLOWS[name]}_equilibrated"])

    rows = [[N, row["samples"], row["sweeps"], *(cell(row, name) for name in LEADING)] for N, row in sizes.iterrows()]
    assert_shown(rows, RESULTS)


def test_the_results_page_has_the_local_exponents(sizes):
    columns = []
    for theory in ("1rsb", "2rsb"):
        excess = sizes["U"] - pd.read_csv(ROOT / "cavity" / f"{theory}.csv")["U"].iloc[-1]
        relative = (sizes["U_err"] / excess).to_numpy()
        errors = np.hypot(relative[1:], relative[:-1]) / np.log(2)
        columns.append(map(format_estimate, -np.diff(np.log2(excess)), errors))
    assert_shown(zip([f"{N // 2} to {N}" for N in sizes.index[1:]], *columns, strict=True), RESULTS)


@pytest.mark.validation
def test_the_results_page_has_the_limits_without_small_sizes():
    rows = []
    for smallest in (32, 64, 128, 256, 512):
        best = fit(ROOT, T=0.8, best=True, observable=LEADING, min_size=smallest)
        rows.append([smallest, *map(format_estimate, best["limit"], np.hypot(best["limit_err"], best["limit_sys"]))])
    assert_shown(rows, RESULTS)


def test_the_summary_read_as_a_table_keeps_the_verdict_of_each_observable():
    with pytest.warns(ResultWarning, match="q2_mean: N=8192 not equilibrated"):
        best = fit(ROOT / "mc" / "summary.csv", T=0.8, model=Model(), best=True, observable=["U", "q2_mean"])
    published = pd.read_csv(ROOT / "compare" / "best.csv").set_index("observable").loc[["U", "q2_mean"]]
    assert best["max_size"].tolist() == [8192, 4096]
    assert best["limit"].tolist() == pytest.approx(published["limit"].tolist(), abs=1e-6)
