"""What release 0.2.0 stored opens whole, resumes and extends, through public names alone.

Work that is silently done again may give the very same numbers. So these tests mark their copy of what was stored, and
look for the mark in the result.
"""

import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stored_calls
from unrendered import without_rendering

from bethesg import Model, ResultWarning, cavity, fit, mc
from bethesg.compare import compare, reproduce

STORED = Path(__file__).parent / "stored" / "0.2.0"
CALLS = json.loads((STORED / "calls.json").read_text())
TABLES = ("summary", "overlaps", "graphs", "bins", "swaps", "round_trips")
MARK = 10**6


@pytest.fixture
def copy(tmp_path):
    return lambda name: shutil.copytree(STORED / name, tmp_path / name)


def marked(directory):
    """Give every graph of a run a number of round trips in its first bin that no simulation reaches."""
    for path in directory.glob("batches/N*/*.npz"):
        with np.load(path) as stored:
            arrays = dict(stored)
        for name in arrays:
            if name.endswith(".bins"):
                arrays[name]["round_trips"][:1] = MARK
        np.savez(path, **arrays)
    return directory


def share_marked(run):
    """For each size, the share of the graphs that come from the marked files."""
    return (run.round_trips.groupby("N")["per_replica"].max() / MARK).tolist()


def assert_holds(table, stored):
    """The table has every value of the stored one, but for the wording of its notes."""
    stored = stored.drop(columns="note", errors="ignore")
    assert len(table) == len(stored)
    if len(stored):
        pd.testing.assert_frame_equal(table[stored.columns], stored, check_dtype=False, rtol=1e-9, atol=1e-12)


def assert_agree(new, old, name):
    assert (abs(new[name] - old[name]) <= 4.5 * np.hypot(new[f"{name}_err"], old[f"{name}_err"]) + 1e-9).all()


def unpickled(name):
    return pickle.loads((STORED / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", [*CALLS["finished"], "capped", "results"])
def test_every_table_opens(copy, name):
    run = mc.load(copy(name))
    for table in TABLES:
        assert_holds(getattr(run, table), pd.read_csv(STORED / name / f"{table}.csv"))
    assert run.seed == 1
    assert (mc.status(STORED / name)["state"] == "finished").all()


@pytest.mark.parametrize(("name", "call"), CALLS["finished"].items(), ids=list(CALLS["finished"]))
def test_a_run_knows_its_system_and_its_samples(copy, name, call):
    run = mc.load(copy(name))
    if "model" in call:
        assert run.model == Model(**call["model"])
    else:
        assert run.model is None
        assert list(run.lowest.values()) == pd.read_csv(STORED / name / "lowest.csv")["value"].tolist()
    by_sample = run.samples.groupby(["N", "T"])["U"]
    assert by_sample.mean().to_numpy() == pytest.approx(run.summary["U"])
    assert by_sample.size().tolist() == run.summary["samples"].tolist()


@pytest.mark.parametrize(("name", "call"), CALLS["finished"].items(), ids=list(CALLS["finished"]))
def test_a_finished_run_keeps_its_result_and_extends(copy, name, call):
    directory = marked(copy(name))
    stored = mc.load(directory)
    old_samples = stored.samples
    again = stored_calls.simulate(call, STORED, out=directory)
    assert share_marked(again) == pytest.approx([1] * stored.summary["N"].nunique())
    assert_holds(again.summary, stored.summary)
    assert_holds(again.samples, old_samples)
    assert again.lowest == stored.lowest

    more = stored_calls.simulate(call, STORED, samples=4 * call["samples"], out=directory)
    assert share_marked(more) == pytest.approx([1 / 4] * stored.summary["N"].nunique(), abs=0.01)
    assert (more.summary["samples"] == 4 * call["samples"]).all()
    for observable in {"U", "F"} & set(stored.summary):
        gap = abs(more.summary[observable] - stored.summary[observable])
        assert (gap <= 10 * more.summary[f"{observable}_err"].fillna(0) + 1e-9).all()
    assert_holds(mc.load(directory).summary, more.summary)


def test_a_run_gains_a_size_and_the_free_energy(copy):
    directory = marked(copy("mean"))
    before = mc.load(directory).summary
    after = stored_calls.simulate(CALLS["finished"]["mean"], STORED, sizes=[8, 12, 16], free_energy=True, out=directory)
    assert share_marked(after) == pytest.approx([1, 1, 0], abs=0.01)
    assert_holds(after.summary[: len(before)], before[["N", "T", "U", "m_abs"]])
    assert (after.summary["F"] < after.summary["U"]).all()


def test_a_capped_run_goes_on_from_its_stored_stretch(copy):
    directory = marked(copy("capped"))
    before = mc.load(directory)
    assert not before.summary["equilibrated"].any()
    after = stored_calls.simulate(CALLS["capped"], STORED, max_sweeps=2560, out=directory)
    assert share_marked(after) == pytest.approx([1])
    assert after.summary["sweeps"][0] == 2560
    assert_holds(after.bins[: len(before.bins)], before.bins)
    assert after.summary["U"].to_numpy() == pytest.approx(before.summary["U"], abs=3e-3)


def test_a_run_that_was_stopped_in_a_bin_resumes(copy):
    directory = marked(copy("stopped"))
    assert list(mc.status(directory)["state"]) == ["stopped"]
    resumed, whole = stored_calls.simulate(CALLS["stopped"], STORED, out=directory), pd.read_csv(STORED / "stopped.csv")
    assert share_marked(resumed)[0] >= 0.5
    # Thermal noise alone may differ, and it is far below the scatter of samples.
    for name in ("T", "sweeps", "U", "q2_mean", "q_link", "m_abs"):
        assert resumed.summary[name].to_numpy() == pytest.approx(whole[name], abs=1e-3 if name == "U" else 5e-3)


def test_a_folder_of_two_steps_keeps_its_result_and_goes_on(copy):
    folder, stored = copy("2rsb"), pd.read_csv(STORED / "2rsb" / "2rsb.csv")
    assert_holds(cavity.two_rsb(Model(3, mean=0.1), **CALLS["2rsb"], out=folder), stored)
    finer = cavity.two_rsb(Model(3, mean=0.1), **CALLS["2rsb"] | {"budget": None, "precision": 2e-3}, out=folder)
    assert (finer["U_err"] < stored["U_err"]).all()
    assert_agree(finer, stored, "U")


def test_a_folder_of_two_steps_is_not_solved_again(copy):
    folder = copy("2rsb")
    path = folder / "T=0.8" / "stages.json"
    index = json.loads(path.read_text())
    for stage in index["finished"]:
        stage["terms"] = (np.array(stage["terms"]) / 2).tolist()
    path.write_text(json.dumps(index))
    halved = cavity.two_rsb(Model(3, mean=0.1), **CALLS["2rsb"], out=folder)
    assert halved["q2"].to_numpy() == pytest.approx(pd.read_csv(STORED / "2rsb" / "2rsb.csv")["q2"] / 2, rel=0.05)


def test_a_results_folder_is_compared_without_solving_again(copy, monkeypatch):
    without_rendering(monkeypatch)
    folder = copy("results")
    for name in ("rs", "1rsb", "2rsb"):
        table = pd.read_csv(folder / "cavity" / f"{name}.csv")
        table.assign(U=table["U"] + 1e-5).to_csv(folder / "cavity" / f"{name}.csv", index=False)
    stored = pd.read_csv(folder / "compare" / "table.csv").query("source != 'mc'")
    stored.loc[stored["observable"] == "U", "value"] += 1e-5
    comparison = compare(folder)
    assert comparison.model == Model(3, mean=0.1)
    both = stored.merge(comparison.table, on=["observable", "source"], how="left")
    assert set(both["source"]) == {"rs", "1rsb", "2rsb"}
    assert both["value_y"].to_numpy() == pytest.approx(both["value_x"], rel=1e-9, nan_ok=True)
    assert both["error_y"].to_numpy() == pytest.approx(both["error_x"], rel=1e-9, nan_ok=True)
    old_fit = pd.read_csv(STORED / "results" / "compare" / "fits.csv").iloc[0]
    new_fit = fit(folder, omega=old_fit.omega).iloc[0]
    assert [new_fit.limit, new_fit.A] == pytest.approx([old_fit.limit, old_fit.A], rel=1e-6)


@pytest.mark.validation
def test_the_paper_preset_finds_its_folder_finished_and_keeps_its_table(copy, monkeypatch):
    without_rendering(monkeypatch)
    folder = copy("published")
    stored = pd.read_csv(folder / "compare" / "table.csv")
    table = reproduce("paper", out=folder).table
    pd.testing.assert_frame_equal(stored[["observable", "source"]].merge(table), stored, rtol=1e-5)
    for name in ("mc/summary.csv", "cavity/steps.json"):
        assert (folder / name).read_bytes() == (STORED / "published" / name).read_bytes()


def test_the_summary_read_as_a_table_keeps_the_verdict_of_each_observable():
    folder, names = STORED / "published", ["U", "q2_mean"]
    with pytest.warns(ResultWarning, match="q2_mean: N=8192 not equilibrated"):
        best = fit(folder / "mc" / "summary.csv", T=0.8, model=Model(), best=True, observable=names)
    stored = pd.read_csv(folder / "compare" / "best.csv").set_index("observable").loc[names]
    assert best["max_size"].tolist() == [8192, 4096]
    assert best["limit"].tolist() == pytest.approx(stored["limit"].tolist(), abs=1e-6)


@pytest.mark.parametrize("number", range(len(unpickled("models"))))
def test_a_pickled_model_is_the_model_of_its_arguments(number):
    arguments, model, text = unpickled("models")[number]
    new = Model(**arguments)
    assert (model, hash(model), str(model), model.k, model.arguments()) == (
        new,
        hash(new),
        text,
        new.k,
        new.arguments(),
    )
    assert {name: getattr(model, name) for name in arguments} == arguments
    assert pickle.loads(pickle.dumps(model)) == new
    old_sample, new_sample = (mc.sample(each, N=12, seed=1) for each in (model, new))
    assert list(old_sample.edges(data="weight")) == list(new_sample.edges(data="weight"))
    pd.testing.assert_frame_equal(cavity.rs(model, T=12), cavity.rs(new, T=12))


@pytest.mark.parametrize("name", CALLS["solutions"])
def test_a_pickled_solution_opens_and_starts_another_run(name):
    (arguments, call), solution = CALLS["solutions"][name], unpickled(f"solution-{name}")
    population = solution.population
    assert (type(solution), type(population)) == (cavity.Solution, cavity.Population)
    assert (population.model, population.T, len(population)) == (Model(**arguments), call["T"], 48)
    assert population.site_laws().groupby("site")["weight"].sum().to_numpy() == pytest.approx(1)
    assert population.local_field_law(merges=10)["after"].sum() * population.spacing == pytest.approx(1, abs=1e-4)
    new = cavity.one_rsb(population.model, **call, start=population, budget=0.2, seed=2)
    assert_agree(new, solution.table, "U")


def test_a_pickled_population_is_that_of_its_solution():
    alone, within = unpickled("population"), unpickled("solution-grid").population
    assert (alone.model, alone.T, alone.x) == (Model(4, mean=0.2), 0.8, 0.2)
    pd.testing.assert_frame_equal(alone.site_laws(48), within.site_laws(48))
