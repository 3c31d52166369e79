from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from analytics.capacity import regional_regression, regional_storages, required_storage

LAW = [-1, 2, 0.5, -1, 0.7]


def ratio(cv, draft, reliability):
    return np.exp(-1 + 0.7 * norm.ppf(reliability)) * cv**2 * draft**0.5 / (1 - draft)


def table(cvs=(0.3, 0.5, 0.8)):
    cases = product(cvs, (0.5, 0.7, 0.9), (0.9, 0.99))
    rows = [(f"Cv {case[0]}", *case, ratio(*case)) for case in cases]
    return pd.DataFrame(rows, columns=["river", "cv", "draft", "reliability", "storage_ratio"])


def test_an_exact_law_is_recovered():
    fit = regional_regression(table())
    assert fit.coefficients.tolist() == pytest.approx(LAW)
    assert fit.r_squared == pytest.approx(1)
    found = fit.storage(annual_inflow=100, cv=0.4, draft=0.6, reliability=0.95)
    assert found == pytest.approx(100 * ratio(0.4, 0.6, 0.95))
    with pytest.warns(UserWarning, match="cv of 2 is outside"):
        fit.storage(annual_inflow=100, cv=2, draft=0.6, reliability=0.95)


def test_a_river_that_needs_twice_the_law_is_predicted_at_half():
    storages = table()
    storages.loc[storages["cv"] == 0.5, "storage_ratio"] *= 2
    errors = regional_regression(storages).leave_one_out
    assert errors.loc["Cv 0.5"].tolist() == pytest.approx([-0.5, 0.5, 0.5])


@pytest.mark.filterwarnings("ignore:River")
def test_a_new_river_is_predicted_near_its_own_behaviour_analysis():
    random = np.random.default_rng(0)

    def river(cv, years):
        return np.repeat(random.gamma(cv**-2, cv**2, years), 12)

    rivers = {f"Cv {cv}": river(cv, 1000) * 10**cv for cv in (0.5, 0.7, 0.9)}
    storages = regional_storages(rivers, drafts=(0.7, 0.8, 0.85), reliabilities=(0.95, 0.98))
    fit = regional_regression(storages)
    found = fit.storage(annual_inflow=12, cv=0.6, draft=0.8, reliability=0.95)
    assert found == pytest.approx(required_storage(river(0.6, 20_000), 0.8, reliability=0.95), 0.15)


@pytest.mark.parametrize(
    ("storages", "message"),
    [
        (table((0.3, 0.5)), "at least 3"),
        (table().query("reliability == 0.9"), "two reliabilities"),
        (table().assign(storage_ratio=0.0), "'Cv 0.3' has a storage ratio of 0"),
        (table().assign(reliability=1.0), "between 0 and 1"),
    ],
)
def test_a_table_that_cannot_be_fitted(storages, message):
    with pytest.raises(ValueError, match=message):
        regional_regression(storages)


def test_a_bad_record_is_named():
    with pytest.raises(ValueError, match=r"River 'Dry': .*mean inflow is 0"):
        regional_storages({"Dry": np.zeros(120)})
