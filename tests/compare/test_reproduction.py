import json
import shutil
from dataclasses import replace

import pytest
from unrendered import without_rendering

from bethesg import InputError, mc, study
from bethesg.cavity import solve_1rsb, solve_2rsb
from bethesg.compare import compare, fixed_sizes, reproduce, reproduction, results_folder, studying
from bethesg.files.commit import commit

SIZES = [16, 24, 32, 48]
FINER = {"precision": 3e-4, "budget": 0.4}


@pytest.fixture
def tiny_preset(monkeypatch):
    without_rendering(monkeypatch)
    monkeypatch.setattr(solve_2rsb, "DEFAULT_CLUSTERS", (2, 3))
    little = {"states": [8, 16], "budget": 0.05}
    preset = reproduction.Preset(
        0.1, {"precision": 1e-3, "budget": 0.3}, {"budget": 0.1}, little, little, little, {"budget": 0.1}
    )
    monkeypatch.setitem(reproduction.PRESETS, "quick", preset)
    longer = replace(preset, budget=50, precision=0.012, at_zero=FINER, two_steps={"budget": 0.1})
    monkeypatch.setitem(reproduction.PRESETS, "paper", longer)


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(reproduction, "_solve_for_figures", lambda *_: None)
    monkeypatch.setattr(results_folder, "write_report", lambda *_: None)


def error_of_U(comparison):
    return comparison.table.query("source == 'mc' and observable == 'U'")["error"].item()


@pytest.mark.validation
def test_the_commands_repeat_other_limits_and_a_study_that_follows(tmp_path, tiny_preset, no_figures, command):
    out = tmp_path / "first"
    assert 0.012 < error_of_U(reproduce("paper", out=out, seed=1, precision=0.03)) <= 0.03
    finer = study(T=0.8, precision=0.006, out=out)
    assert "2rsb" in set(finer.table["source"])
    assert [line.split()[1] for line in finer.command.splitlines()] == ["reproduce", "study"]
    for line in finer.command.splitlines():
        assert command(line.removeprefix("bethesg "))[0] == 0
    assert (tmp_path / "results/compare/table.csv").read_bytes() == (out / "compare/table.csv").read_bytes()


@pytest.mark.validation
def test_the_paper_preset_goes_on_from_the_quick_one_to_its_precision(tmp_path, tiny_preset, no_figures):
    assert error_of_U(reproduce(out=tmp_path, seed=1)) > 0.012
    whole = reproduce("paper", out=tmp_path)
    assert 0.004 < error_of_U(whole) <= 0.012
    efforts = [whole.theory.effort(name, T=0.8) for name in ("1rsb", "2rsb")]
    assert efforts == [FINER | {"seed": 1}, {"budget": 0.1, "seed": 1}]
    commands = [f"bethesg reproduce --preset {preset} --seed 1" for preset in ("quick", "paper")]
    assert whole.command.splitlines() == commands == compare(tmp_path, figures="none").command.splitlines()[:2]


def test_the_quick_preset_keeps_out_of_an_unfinished_paper_preset(tmp_path, tiny_preset, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(studying.Study, "_solve", interrupted)
    with pytest.raises(KeyboardInterrupt):
        reproduce("paper", out=tmp_path, seed=1)
    with pytest.raises(InputError, match="holds the paper preset"):
        reproduce(out=tmp_path)


def test_reproduce_writes_its_folder(tmp_path, tiny_preset):
    early = []

    def on_table(comparison):
        early.extend([comparison.table, set(comparison.theory.tables), (tmp_path / "whole/compare/table.md").exists()])

    whole = reproduce(out=tmp_path / "whole", seed=1, workers=1, on_table=on_table)
    assert early[0].equals(whole.table)
    assert early[1:] == [{"rs", "1rsb"}, True]
    assert set(whole.table["source"]) == {"rs", "1rsb", "mc", "paper_rs", "paper_1rsb", "paper_mc"}
    for name in ("mc/summary.csv", "cavity/rs.csv", "cavity/1rsb.csv", "compare/fits.csv", "compare/table.tex"):
        assert (tmp_path / "whole" / name).stat().st_size > 100
    assert len(list((tmp_path / "whole" / "figures").glob("*.png"))) == 15
    page = (tmp_path / "whole" / "compare" / "report.html").read_text(encoding="utf-8")
    assert page.index("simulation, N → ∞") < page.index("<img") < page.index("<h2>")
    assert "<pre>bethesg reproduce --preset quick --seed 1</pre>" in page
    record = json.loads((tmp_path / "whole" / "compare" / "reproduce.json").read_bytes())
    assert (record["preset"], record["seed"], record["commit"]) == ("quick", 1, commit())


@pytest.mark.validation
def test_reproduce_resumes(tmp_path, tiny_preset, monkeypatch):
    reproduce(out=tmp_path / "whole", seed=1)
    calls, real = [], solve_1rsb.solve_request

    def interrupted(request, execution):
        calls.append(request.method)
        if calls == ["grid", "grid", "grid", "A"]:
            raise KeyboardInterrupt
        return real(request, execution)

    monkeypatch.setattr(solve_1rsb, "solve_request", interrupted)
    with pytest.raises(KeyboardInterrupt):
        reproduce(out=tmp_path / "parts", seed=1)
    reproduce(out=tmp_path / "parts")
    assert calls[4:] == ["A", "B", "B", "B", "B", "grid"]
    for name in ("compare/table.csv", "cavity/states.csv", "compare/report.html"):
        assert (tmp_path / "parts" / name).read_bytes() == (tmp_path / "whole" / name).read_bytes()


@pytest.mark.validation
def test_a_folder_of_fixed_sizes_is_finished_without_the_checkpoints_of_finished_ones(
    tmp_path, tiny_preset, no_figures, monkeypatch, advanced
):
    monkeypatch.setattr(fixed_sizes, "PAPER_GRAPHS", dict.fromkeys(SIZES, 16))
    for name, sizes in (("whole", SIZES), ("parts", SIZES[:3])):
        mc.simulate(sizes=sizes, T=0.8, samples=1024, free_energy=True, seed=1, out=tmp_path / name / "mc")
        shutil.rmtree(tmp_path / name / "mc" / "batches")
    advanced.clear()
    assert "--sizes 16,24,32,48 --samples" in reproduce(out=tmp_path / "whole").command and not advanced
    for name in ("whole", "parts"):
        assert "2rsb" in set(reproduce("paper", out=tmp_path / name).table["source"])
    assert {N for N, _, _ in advanced} == {48}
    for path in (tmp_path / "whole").glob("*/*.csv"):
        assert (tmp_path / "parts" / path.relative_to(tmp_path / "whole")).read_bytes() == path.read_bytes(), path
