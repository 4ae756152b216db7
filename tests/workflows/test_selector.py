"""The selector among scikit-learn's and skfolio's tools."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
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


@pytest.mark.parametrize("objective", ["auto", "relevance"])
def test_a_target_of_dtype_category_holds_classes_and_meets_rows_by_index(objective):
    codes = np.repeat(np.arange(26), 20)
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(len(codes), 4)))
    table[3] = abs(codes - 12.5) + 0.1 * table[3]  # it depends on the class, and not linearly
    target = pd.Series(codes).astype("category").sample(frac=1, random_state=0)
    selector = qc.Selector(1, objective=objective, solver=qc.Exhaustive()).fit(table, target)
    assert selector.get_support(indices=True).tolist() == [3]


def test_sparse_tables_reordered_labels_and_a_missing_target():
    table = sparse.random(40, 5, density=0.4, random_state=0, format="coo")
    target = table @ np.array([0, 2, 0, -1, 0])
    selector = qc.Selector(2, solver=qc.Exhaustive()).fit(table, target)
    assert (selector.transform(table) != table.tocsr()[:, [1, 3]]).nnz == 0
    selector.set_params(constraints={"labels": list("cdeab")})
    selector.fit(pd.DataFrame(table.toarray(), columns=list("abcde")), target)
    assert set(selector.get_feature_names_out()) == set(selector.result_.selected) == {"b", "d"}
    with pytest.raises(ValueError, match="cells, and the limit"):
        selector.fit(sparse.csr_array((10**6, 5000)), np.zeros(10**6))
    with pytest.raises(ValueError, match="requires y"):
        qc.Selector(2, objective="regression").fit(table)
