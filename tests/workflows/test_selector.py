"""The selector among scikit-learn's and skfolio's tools."""

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_wine
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.utils.estimator_checks import check_estimator

import qchoose as qc


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("solver", [qc.Exhaustive(), pytest.param(None, marks=pytest.mark.slow)])
def test_check_estimator(solver):
    check_estimator(qc.Selector(2, solver=solver))


def test_a_grid_search_finds_the_true_number_of_columns():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(60, 7)), columns=list("abcdefg"))
    target = table.b - 2 * table.e + 0.1 * rng.normal(size=60)
    steps = [("keep", qc.Selector(solver=qc.Exhaustive())), ("fit", LinearRegression())]
    search = GridSearchCV(Pipeline(steps), {"keep__k": [1, 2]}, cv=3).fit(table, target)
    assert list(search.best_estimator_["keep"].get_feature_names_out()) == ["b", "e"]


def test_classes_and_constraints_by_name():
    table, target = load_wine(return_X_y=True, as_frame=True)
    selector = qc.Selector(3, constraints={"exclude": ["flavanoids"]}).fit(table, target)
    problem = qc.feature_selection(table, target, 3, exclude=["flavanoids"])
    assert tuple(selector.get_feature_names_out()) == qc.solve(problem, qc.Exhaustive()).selected


@pytest.mark.slow
def test_pre_selection_in_a_skfolio_walk_forward():
    pytest.importorskip("skfolio")
    from skfolio.datasets import load_sp500_dataset
    from skfolio.model_selection import WalkForward, cross_val_predict
    from skfolio.optimization import EqualWeighted

    returns = load_sp500_dataset().loc["2019":"2021"].pct_change().dropna()
    keep = qc.Selector(5, risk_aversion=4.0).set_output(transform="pandas")
    model = Pipeline([("keep", keep), ("weigh", EqualWeighted())])
    periods = cross_val_predict(model, returns, cv=WalkForward(train_size=252, test_size=126))
    assert len(periods) == (len(returns) - 252) // 126 == 4
    for number, period in enumerate(periods):
        market = qc.read_returns(returns[126 * number : 126 * number + 252])
        best = qc.solve(qc.portfolio(market, 5, 4.0), qc.Exhaustive())
        assert tuple(period.assets) == best.selected
