from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import scenarios
from twin.ensembles import Runner


def lowest(summary):
    return {"lowest": summary.monthly["lake.storage_m3.min"], "number": summary.replicate}


@pytest.fixture(scope="module")
def ensemble(planted):
    return planted.ensemble(40, seed=3, measure=lowest, workers=1)


def test_each_row_and_band_comes_from_replicates_that_can_be_run_alone(planted, ensemble):
    alone = [planted.summarise(seed=3, replicate=n) for n in range(40)]
    assert ensemble.table["volume_m3.town"].tolist() == [s.volume_m3["town"] for s in alone]
    assert ensemble.measured["number"].tolist() == list(range(40))
    assert np.array_equal(ensemble.measured["lowest"], [lowest(s)["lowest"] for s in alone])
    ends = [s.monthly["lake.storage_m3.end"] for s in alone]
    band = ensemble.bands["lake.storage_m3.end"]
    np.testing.assert_allclose(band[["p5", "p90"]].T, np.percentile(ends, [5, 90], axis=0), 1e-6)
    assert str(band.index[1].date()) == "2023-02-01"
    worst = int(ensemble.table["performance.system"].idxmin())
    full = planted.run(seed=3, replicate=worst).series["performance.system"]
    assert full.mean() == pytest.approx(ensemble.table["performance.system"].min())


def test_it_goes_on_from_a_state(planted):
    state = planted.over(until="2023-07-01").run(seed=5).state
    found = planted.ensemble(3, state=state, workers=1)
    whole = planted.summarise(seed=5)
    assert found.table["storage_m3.lake.final"][0] == whole.storage_m3["lake"]["final"]
    assert len(found.bands["lake.storage_m3.end"]) == 6


def test_chances_have_exact_binomial_intervals_and_rare_ones_say_so(ensemble):
    events = int((ensemble.table["performance.system"] < 1).sum())
    exact = stats.binomtest(events, 40).proportion_ci()
    found = ensemble.probability("performance.system", below=1)
    assert found == pytest.approx((events / 40, *exact))
    assert ensemble.risks.loc["failures.pump"].tolist()[::2] == [1, 1, False]
    never = ensemble.risks.loc["episodes.lake.overtopping"]
    assert never["too_rare"]
    assert never["high"] == pytest.approx(1 - 0.025 ** (1 / 40))
    with pytest.raises(scenarios.InputError, match="Did you mean 'energy_gwh'"):
        ensemble.probability("energy", above=1)
    with pytest.raises(scenarios.InputError, match="either"):
        ensemble.probability("energy_gwh")


def test_criteria_that_need_a_failure_are_means_over_the_replicates_with_one(ensemble):
    row = ensemble.estimates.loc["criteria.supply.vulnerability"]
    assert row["replicates"] == (ensemble.table["performance.supply"] < 1).sum() < 40
    assert row["mean"] == 1  # the gate shuts the supply off


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"replicates": 0}, "from 1 to 1,000,000"),
        ({"replicates": 10**9}, "from 1 to 1,000,000"),
        ({"replicates": 2.5}, "whole number"),
        ({"workers": 0}, "workers is 0"),
        ({"workers": 2, "scheduler": "x"}, "either workers or a scheduler"),
        ({"seed": -1}, "seed is -1"),
        ({"measure": lambda s: 1}, "`measure` must return a dictionary"),
        ({"measure": lambda s: {"x": [0] * s.replicate}}, "same names and shapes"),
        ({"replicates": 10**6, "measure": lambda s: {"x": np.zeros(999)}}, "limit is 2 GB"),
    ],
)
def test_bad_requests_are_refused(planted, options, cause):
    # One day is too little work to compile for, even a million times.
    day = replace(planted.over(until="2023-01-02"), objectives={}, subsystems={}, hazards={})
    with pytest.raises(ValueError, match=cause):
        day.ensemble(**{"replicates": 4, "workers": 1} | options)


def test_an_interrupted_study_resumes_and_runs_only_what_is_missing(
    planted, tmp_path, monkeypatch, assert_identical
):
    def interrupt(done, total):
        if done >= 15:
            raise KeyboardInterrupt

    runner = Runner(workers=1, checkpoint=tmp_path, progress=interrupt)
    with pytest.raises(KeyboardInterrupt), runner:
        runner.run([planted], 40)
    saved = sorted(tmp_path.iterdir())
    assert len(saved) == 3  # of five replicates each
    saved[0].write_bytes(saved[0].read_bytes()[:500])  # as after a power cut
    expected, runs = planted.ensemble(40, workers=1), []
    summarise = type(planted).summarise
    monkeypatch.setattr(
        "twin.Model.summarise", lambda *dam, **how: runs.append(how) or summarise(*dam, **how)
    )
    assert_identical(planted.ensemble(40, workers=1, checkpoint=tmp_path), expected)
    assert len(runs) == 30


def test_a_changed_scenario_or_seed_is_not_mixed_in(document, tmp_path):
    dam = scenarios.build(document)
    dam.ensemble(2, checkpoint=tmp_path)
    saved = {file: file.read_bytes() for file in tmp_path.iterdir()}
    scenarios.build(document | {"name": "Renamed"}).ensemble(2, checkpoint=tmp_path)
    document["subsystems"]["gate"]["repair"] = "31 d"
    for changed in (scenarios.build(document), replace(dam, seed=2)):
        with pytest.raises(ValueError, match="batches of another study"):
            changed.ensemble(2, checkpoint=tmp_path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == saved


def test_a_folder_that_cannot_be_written_costs_only_the_checkpoint(planted, tmp_path):
    (tmp_path / "file").touch()
    with pytest.warns(UserWarning, match="cannot be saved"):
        found = planted.ensemble(3, checkpoint=tmp_path / "file" / "batches")
    assert len(found.table) == 3
