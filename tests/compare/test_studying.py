"""Whole studies, with tiny budgets."""

import json
import re
import shutil
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from unrendered import without_rendering

from bethesg import InputError, Model, ResultWarning, StorageError, cavity, mc, study
from bethesg.compare import compare, studying
from bethesg.compare.planning import allowance, next_step
from bethesg.compare.planning.journal import Journal
from bethesg.compare.presenting import report
from bethesg.mc.growing_run import growing_run
from bethesg.mc.request import Goal, Request
from bethesg.mc.scheduling import campaign
from bethesg.mc.tempering.ensemble_run import EnsembleRun
from bethesg.running.execution import Execution

PARAMAGNET = {"model": Model(4), "T": 2.4, "seed": 1, "figures": "none"}


def limit_of(comparison, observable="U"):
    return comparison.table.query("source == 'mc' and observable == @observable").iloc[0]


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.data.table, second.data.table, check_exact=True)
    pd.testing.assert_frame_equal(first.table, second.table)


@pytest.fixture(scope="module")
def fresh():
    return study(**PARAMAGNET, budget=4, workers=1)


def test_it_meets_the_exact_paramagnet_and_says_what_more_would_cost(fresh):
    assert abs(limit_of(fresh)["value"] + 2 * np.tanh(1 / 2.4)) < 3 * limit_of(fresh)["error"] < 0.01
    assert {"U", "F", "S", "q2_mean", "R"} <= set(fresh.table.query("source == 'mc'")["observable"])
    assert float(re.search(r"Half the error of U would take about .* --budget (\d+)", fresh.outlook)[1]) > 8
    errors = fresh.data.at(2.4).set_index("N")["U_err"]
    assert all(errors[N] <= precision for N, precision in fresh.data.run.precision.items())
    assert fresh.data.run.precision.keys() >= {N for N in errors.index if N > 128} != set()
    assert fresh.folder is None and len(fresh.data.run.samples)


def test_a_glass_gets_its_folder_and_a_theory_finer_than_the_limit(command, tmp_path, monkeypatch):
    without_rendering(monkeypatch)
    status, output, said = command("study --degree 4 -T 0.6 --budget 3 --seed 1")
    assert status == 0 and "simulation, N → ∞" in output and "Half the error" in said
    assert re.search(r"U = -1\.4\d+\(\d+\) from N ≤ \d+, about \d+ s left", said)
    assert {path.name for path in (tmp_path / "study/figures").iterdir()} == {"theories.png", "theories.pdf"}
    U = pd.read_csv(tmp_path / "study/compare/table.csv").query("observable == 'U'").set_index("source")
    assert U["error"]["1rsb"] < U["error"]["mc"] / 5
    again = compare(tmp_path / "study", figures="none")
    assert limit_of(again)["value"] == pytest.approx(U["value"]["mc"])
    assert again.command.startswith("bethesg study --degree 4")


@pytest.mark.parametrize("tasks", [12, pytest.param(60, marks=pytest.mark.validation)])
def test_after_an_interruption_a_table_stands_and_the_same_call_goes_on(fresh, tmp_path, monkeypatch, tasks):
    collect, seen = campaign.Campaign._collect, []

    def interrupted(self, task):
        collect(self, task)
        if (tmp_path / "compare/table.csv").exists():
            seen.append(task)
        if len(seen) == tasks:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) as caught:
        patch.setattr(campaign.Campaign, "_collect", interrupted)
        study(**PARAMAGNET, budget=4, out=tmp_path)
    stored = pd.read_csv(tmp_path / "compare/table.csv").query("source == 'mc' and observable == 'U'").iloc[0]
    assert stored["error"] == pytest.approx(limit_of(caught.value.comparison)["error"])
    assert stored["error"] > limit_of(fresh)["error"]
    assert_same(study(**PARAMAGNET, budget=4, out=tmp_path, workers=3), fresh)


@pytest.mark.validation
def test_the_recorded_budgets_repeat_what_the_clock_decided(command, tmp_path, monkeypatch, advanced):
    # A clock that runs with the work, and so the same on any machine.
    monkeypatch.setattr(allowance.Allowance, "elapsed", property(lambda _: len(advanced) / 100))
    monkeypatch.setattr(studying, "_CLOSING", {"none": (0, 0)})
    first = study(**PARAMAGNET, time_limit=3, out=tmp_path / "timed")
    advanced.clear()
    second = study(**PARAMAGNET, time_limit=4, out=tmp_path / "timed")
    assert limit_of(second)["error"] < limit_of(first)["error"]
    for line in second.command.splitlines():
        assert command(f"{line.removeprefix('bethesg ')} --figures none")[0] == 0
    for name in ("compare/table.csv", "mc/summary.csv"):
        assert (tmp_path / "results" / name).read_bytes() == (tmp_path / "timed" / name).read_bytes()


def test_it_stops_at_a_precision_or_says_that_it_has_not_reached_it(fresh):
    wanted = 1.5 * limit_of(fresh)["error"]
    assert limit_of(fresh)["error"] <= limit_of(study(**PARAMAGNET, precision=wanted))["error"] <= wanted * 1.02
    with pytest.warns(ResultWarning, match="the error of the limit of U is .*, not 1e-06"):
        study(**PARAMAGNET, precision=1e-6, budget=1)


def test_a_hopeless_precision_ends_it():
    with pytest.warns(ResultWarning, match="not 1e-09, which would take months"):
        study(**PARAMAGNET, precision=1e-9)


def test_a_step_that_has_gained_nothing_is_not_repeated(monkeypatch):
    monkeypatch.setattr(next_step.Prospects, "steps", lambda _: iter([next_step.Step({16: Goal(16, 1.0)}, 0.1)]))
    with pytest.warns(ResultWarning, match="not 1e-05"):
        study(**PARAMAGNET, precision=1e-5)


def test_a_precision_is_met_only_by_a_limit_that_the_sizes_show():
    chain = {"model": Model(2), "seed": 1, "figures": "none", "precision": 0.1}
    limit = limit_of(study(**chain, T=0.45))
    assert limit["reliable"] and abs(limit["value"] + np.tanh(1 / 0.45)) < 3 * limit["error"]
    with pytest.warns(ResultWarning) as said:
        assert "out of reach" in study(**chain, T=0.1).outlook
    assert any("not reliable, so it is not known to 0.1" in str(each.message) for each in said)


@pytest.mark.filterwarnings("ignore::bethesg.ResultWarning")
def test_first_sizes_that_are_slow_keep_to_the_budget_and_go_on_with_more(tmp_path, monkeypatch):
    monkeypatch.setattr(next_step, "_FIRST_SWEEPS", 40)
    monkeypatch.setattr(EnsembleRun, "_shortest", lambda _: 40)
    glass = {"model": Model(4), "T": 0.6, "seed": 1, "figures": "none", "out": tmp_path}
    with pytest.raises(InputError, match=r"too few sizes are equilibrated .* T=0\.6: give the study more"):
        study(**glass, budget=0.1)
    assert study(**glass, precision=1).data.at(0.6)["equilibrated"].sum() == 4


def test_mc_takes_a_size_beyond_the_sweeps_at_which_a_study_left_it(tmp_path, monkeypatch):
    monkeypatch.setattr(EnsembleRun, "_shortest", lambda _: 40)
    with growing_run(Model(4), 128, Request(0.6), tmp_path, Execution(1)) as run:
        run.reach({128: [Goal(8, None, 40), Goal(16, None, 80)]}, None, lambda: None)
        assert not run.simulation().summary["equilibrated"].all()
    assert mc.simulate(Model(4), sizes=128, T=0.6, samples=1024, out=tmp_path).summary["equilibrated"].all()


def test_the_commands_add_2rsb_where_the_user_did(tmp_path):
    study(**PARAMAGNET, budget=0.1, out=tmp_path)
    lines = study(**PARAMAGNET, budget=0.1, steps=2, out=tmp_path).command.splitlines()
    assert ["--steps 2" in line for line in lines] == [False, True]
    assert "2rsb" in set(study(**PARAMAGNET, budget=0.1, out=tmp_path).table["source"])
    lines = study(**PARAMAGNET, budget=0.1, steps=1, out=tmp_path).command.splitlines()
    assert len(lines) == 3 and "--steps 1" in lines[2]


def test_figures_that_a_study_leaves_behind_are_named(tmp_path):
    study(**PARAMAGNET, budget=0.1, out=tmp_path)
    (tmp_path / "figures").mkdir(exist_ok=True)
    (tmp_path / "figures" / "U_vs_N.png").touch()
    study(**PARAMAGNET, budget=0.1, out=tmp_path)
    with pytest.warns(ResultWarning, match=r"as it was \(U_vs_N\)"):
        study(**PARAMAGNET, budget=3, out=tmp_path)


@pytest.mark.parametrize(("pending", "further"), [(0, False), (8, True), (9, False)])
def test_the_commands_say_if_they_finish_a_step_that_was_stopped(fresh, pending, further):
    journal = Journal(pending=pending, calls=[{"budget": 8}])
    assert ("also finishes" in report.study_commands(fresh.model, fresh.data.run, journal)) == further


def test_a_step_that_the_time_limit_stops_leaves_the_table_before_it(tmp_path, monkeypatch):
    before, collect = study(**PARAMAGNET, budget=0.1, out=tmp_path), campaign.Campaign._collect

    def out_of_time(self, task):
        collect(self, task)
        self.deadline = 0.1

    step = next_step.Step({64: Goal(64, 1e-5), 128: Goal(64, 1e-5), 256: Goal(8, 1e-5)}, 0.1)
    monkeypatch.setattr(next_step.Prospects, "steps", lambda _: iter([step]))
    monkeypatch.setattr(campaign.Campaign, "_collect", out_of_time)
    stopped = study(**PARAMAGNET, time_limit=1e4, out=tmp_path)
    assert_same(stopped, before)
    assert_same(compare(tmp_path, figures="none"), before)
    shutil.rmtree(tmp_path / "cavity")
    assert_same(study(**PARAMAGNET, time_limit=1e4, out=tmp_path), before)


def test_the_pace_is_not_learnt_from_a_step_that_an_earlier_call_began(tmp_path, monkeypatch):
    study(**PARAMAGNET, budget=0.1, out=tmp_path)
    steps = [next_step.Step({64: Goal(graphs)}, 0.1) for graphs in (24, 32)]
    monkeypatch.setattr(next_step.Prospects, "steps", lambda _: iter(steps))
    with monkeypatch.context() as interrupted, pytest.raises(KeyboardInterrupt):
        interrupted.setattr(campaign.Campaign, "_collect", Mock(side_effect=KeyboardInterrupt))
        study(**PARAMAGNET, budget=100, out=tmp_path)
    monkeypatch.setattr(allowance.Allowance, "note", timed := Mock())
    assert study(**PARAMAGNET, budget=100, out=tmp_path).data.at(2.4).set_index("N")["samples"][64] == 32 * 64
    assert timed.call_count == 1


def test_overlaps_that_a_field_has_frozen_do_not_cost_the_table():
    with pytest.warns(ResultWarning, match="is not compared"):
        limit = limit_of(study(Model(3, field=20), T=1, budget=0.1, seed=1, figures="none"))
    assert abs(limit["value"] + 20) < 3 * limit["error"]


def test_a_folder_without_its_simulation_begins_again(tmp_path):
    study(**PARAMAGNET, budget=2, out=tmp_path)
    shutil.rmtree(tmp_path / "mc")
    assert len(study(**PARAMAGNET | {"T": 3}, budget=0.1, out=tmp_path).data.at(3)) == 4


def test_lost_checkpoints_are_made_again_only_with_notice_and_in_time(tmp_path):
    before = study(**PARAMAGNET, budget=0.1, out=tmp_path)
    shutil.rmtree(tmp_path / "mc" / "batches" / "N64")
    manifest = (tmp_path / "mc" / "run.json").read_bytes()
    with pytest.raises(InputError, match=r"checkpoints of N=64, so .* `bethesg compare"):
        study(**PARAMAGNET, time_limit=1e-3, out=tmp_path)
    assert (tmp_path / "mc" / "run.json").read_bytes() == manifest
    with pytest.warns(ResultWarning, match="checkpoints of N=64, so"):
        assert_same(study(**PARAMAGNET, budget=0.1, out=tmp_path), before)


def test_an_interruption_of_the_figures_leaves_the_last_table(monkeypatch):
    monkeypatch.setattr(studying, "illustrate", Mock(side_effect=KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt) as caught:
        study(**PARAMAGNET, budget=0.1)
    assert caught.value.comparison.outlook


@pytest.mark.validation
def test_several_temperatures_with_the_ground_state():
    result = study(Model(3), T=[2, 0], budget=1, seed=1, figures="none")
    assert result.temperatures == [0, 2]
    assert abs(limit_of(result)["value"] + 1.2717) < 3 * limit_of(result)["error"]


def test_a_folder_of_something_else_is_left_alone(tmp_path):
    mc.simulate(Model(4), sizes=16, T=2.4, samples=64, seed=1, out=tmp_path / "a/mc")
    for out, cure in ((tmp_path / "a", "not from a study"), (tmp_path / "a/mc", "`bethesg mc` run")):
        with pytest.raises(InputError, match=cure):
            study(**PARAMAGNET, budget=1, out=out)
    study(**PARAMAGNET, budget=1, out=tmp_path / "b")
    with pytest.raises(InputError, match="degree=4, not 3"):
        study(**PARAMAGNET | {"model": Model(3)}, budget=1, out=tmp_path / "b")
    journal = tmp_path / "b/compare/study.json"
    journal.write_text(json.dumps(json.loads(journal.read_text()) | {"format": 2}))
    with pytest.raises(InputError, match="upgrade"):
        study(**PARAMAGNET, budget=1, out=tmp_path / "b")
    journal.write_text("{")
    with pytest.raises(StorageError, match="damaged"):
        study(**PARAMAGNET, budget=1, out=tmp_path / "b")


@pytest.mark.parametrize("change", [{"time_limit": 0}, {"budget": -1}, {"steps": 3}, {"figures": "some"}, {"T": 0.001}])
def test_bad_arguments_are_refused_before_any_work(change, tmp_path):
    with pytest.raises(InputError):
        study(**PARAMAGNET | change, out=tmp_path / "study")
    assert not (tmp_path / "study").exists()


@pytest.mark.validation
def test_whole_studies_cover_the_exact_limits_where_rs_holds():
    cases = [(Model(4), 2.2), (Model(3, field=1.0), 1.0), (Model(3, mean=0.9), 1.0), (Model(2.5, "poisson"), 1.8)]
    z = []
    for seed in range(12):
        model, T = cases[seed % len(cases)]
        exact, table = cavity.rs(model, T=T).iloc[0], study(model, T=T, budget=3, seed=seed, figures="none")
        assert exact["stable"]
        limits = [limit_of(table, name) for name in ("U", "F", "q_link")]
        z += [(each["value"] - exact[each["observable"]]) / each["error"] for each in limits if each["reliable"]]
    print(len(z), np.mean(np.abs(z) < 2), np.abs(z).max(), np.std(z))
    assert len(z) >= 27 and np.abs(z).max() < 4
    assert np.mean(np.abs(z) < 2) >= 0.85 > np.mean(np.abs(z) < 2 / 5)


DILUTED = {1: 0.4, -1: 0.4, 0: 0.2}
LAWS = {
    "random-field ferromagnet": (Model(4, mean=1, field="norm(0.3,1)"), 1.5, Model(4, mean=1, field=0.3)),
    "diluted glass": (Model(4, couplings=DILUTED, field=1), 1.2, Model(3.2, "poisson", field=1)),
    "mixture of degrees": (Model({2: 0.5, 6: 0.5}, mean=0.9), 1.5, Model(4, mean=0.9)),
}


@pytest.mark.validation
@pytest.mark.parametrize("case", LAWS)
def test_theory_meets_simulation_for_any_law_and_misses_that_of_a_similar_one(case):
    model, T, similar = LAWS[case]
    comparison = study(model, T=T, budget=6, seed=1, figures="none")
    limits = [limit_of(comparison, name) for name in ("U", "F", "S", "q2_mean", "q_link")]
    assert all(limit["reliable"] for limit in limits[:2])

    def widest_gap(theory_of):
        rs = cavity.rs(theory_of, T=T).eval("q2_mean = q**2").iloc[0]
        assert rs["stable"]
        return max(abs(each["value"] - rs[each["observable"]]) / each["error"] for each in limits if each["reliable"])

    assert widest_gap(model) < 3.5 and widest_gap(similar) > 6
