"""Our estimators and fast searches against scikit-learn's slow and literal ways."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn.decomposition import PCA, KernelPCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.feature_selection import SequentialFeatureSelector, f_classif
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC
from sklearn.utils.estimator_checks import check_estimator

from rtmci.core.extraction import Extraction
from rtmci.methods.kerp.grid import SIGMAS, kerp_grid
from rtmci.models import estimators as ours
from rtmci.models import search, svm
from rtmci.models.export import export
from rtmci.models.file import load_model, save_model
from rtmci.models.model import Model
from rtmci.models.steps import squared_distances


def sample(people=30, features=7, seed=0):
    y = np.arange(people) % 5 < 2
    x = np.random.default_rng(seed).normal(size=(people, features))
    return 0.2 * (x + 0.9 * y[:, None] * (np.arange(features) < 3)), y


def held_out(estimator, x, y):
    return cross_val_predict(estimator, x, y, cv=LeaveOneOut(), method="decision_function")


@pytest.mark.parametrize(
    "estimator",
    [
        ours.FisherSelector(),
        ours.ForwardSelector(),
        ours.KernelComponents(),
        ours.LinearDiscriminant(),
        ours.QuadraticDiscriminant(),
        ours.SupportVectorMachine(),
        ours.ExtremeLearningMachine(),
    ],
    ids=repr,
)
def test_scikit_learns_contract(estimator):
    check_estimator(estimator, on_skip=None)


def test_probabilities_names_and_either_spelling_of_the_samples():
    x, y = sample()
    frame = pd.DataFrame(x, columns=list("abcdefg"))
    selector = ours.FisherSelector(3).set_output(transform="pandas").fit(X=frame, y=y)
    kept = selector.transform(frame)
    assert kept.equals(frame.iloc[:, selector.columns_])
    assert selector.get_support().sum() == 3
    expected = LinearDiscriminantAnalysis(solver="lsqr").fit(x, y).predict_proba(x)
    fitted = ours.LinearDiscriminant().fit(x=x, y=y)
    np.testing.assert_allclose(fitted.predict_proba(x), expected, atol=1e-6)
    assert (fitted.predict(x=x) == fitted.predict(X=x)).all()
    assert len(ours.KernelComponents(2).fit(x).get_feature_names_out()) == 2


@pytest.mark.parametrize(
    ("own", "theirs"),
    [
        (ours.LinearDiscriminant(), LinearDiscriminantAnalysis(solver="lsqr")),
        (ours.QuadraticDiscriminant(ridge=0), QuadraticDiscriminantAnalysis(tol=1e-9)),
        (ours.SupportVectorMachine("gaussian", 10, 2.0), SVC(C=10, gamma=2.0)),
        (
            ours.SupportVectorMachine("quadratic"),
            SVC(kernel="poly", degree=2, gamma=1 / 7, coef0=1),
        ),
        (
            make_pipeline(ours.KernelComponents(4, 0.8), ours.LinearDiscriminant()),
            make_pipeline(
                KernelPCA(4, kernel="rbf", gamma=0.5 / 0.8**2),
                LinearDiscriminantAnalysis(solver="lsqr"),
            ),
        ),
    ],
)
def test_decisions_are_scikit_learns(own, theirs):
    (x, y), (new, _) = sample(), sample(seed=1)
    expected = theirs.fit(x, y).decision_function(new)
    np.testing.assert_allclose(own.fit(x, y).decision_function(new), expected, atol=1e-5)


@pytest.mark.parametrize(
    "parts",
    [
        (ours.FisherSelector(), ours.KernelComponents(), ours.SupportVectorMachine(C=100)),
        (ours.ForwardSelector(), ours.QuadraticDiscriminant()),
        (StandardScaler(), ours.ExtremeLearningMachine(10)),
        (StandardScaler(), LinearSVC()),
        (PCA(3, whiten=True), ours.SupportVectorMachine("distance")),
        (StandardScaler(), PCA(3), KNeighborsClassifier(3)),
        (KNeighborsClassifier(1),),
        (LinearDiscriminantAnalysis(),),
    ],
)
def test_a_saved_model_predicts_as_the_fitted_estimator_did(parts, tmp_path):
    (x, y), (new, _) = sample(), sample(200, seed=1)
    fitted = make_pipeline(*parts).fit(x, y)
    save_model(Model("m", Extraction("kerp"), tuple("abcdefg"), export(fitted)), tmp_path / "m")
    decisions = load_model(tmp_path / "m").decide(new)
    assert ((decisions > 0) == fitted.predict(new)).all()
    if hasattr(fitted, "decision_function"):
        np.testing.assert_allclose(decisions, fitted.decision_function(new), atol=1e-9)


def test_a_very_wide_gaussian_kernel_with_a_large_penalty_is_the_linear_svm():
    x, y = sample()
    expected = SVC(kernel="linear", C=2).fit(x, y).decision_function(x)
    widest = ours.SupportVectorMachine("gaussian", 2.0**29, 2.0**-29).fit(x, y)
    np.testing.assert_allclose(widest.decision_function(x), expected, atol=0.01)


def test_of_regions_that_tie_the_clearest_is_chosen():
    y = np.arange(12) % 2 == 0
    x = np.random.default_rng(0).normal(size=(12, 3)) + np.outer(y, [10, 30, 0])
    assert ours.ForwardSelector().fit(x, y).columns_.tolist() == [1]


def test_fisher_ranking_is_that_of_the_f_test():
    x, y = sample(features=40)
    assert (search.fisher_ranking(x, y) == np.argsort(-f_classif(x, y)[0])).all()


def test_leave_one_out_lda_for_every_count():
    x, y = sample()
    found = search.lda_held_out_by_count(x, y)
    for count in (1, 3, 7):
        expected = held_out(LinearDiscriminantAnalysis(solver="lsqr"), x[:, :count], y)
        np.testing.assert_allclose(found[count - 1], expected, atol=1e-6)


def test_forward_selection_starts_as_scikit_learns():
    x, y = sample(20, 4)
    theirs = SequentialFeatureSelector(
        LinearDiscriminantAnalysis(solver="lsqr"), n_features_to_select=1, cv=LeaveOneOut()
    )
    assert ours.ForwardSelector().fit(x, y).columns_[0] == theirs.fit(x, y).get_support().argmax()


def test_the_kerp_grid_is_kernel_pca_and_lda_refitted_in_every_fold():
    x, y = sample()
    grid = kerp_grid(x, y)
    assert grid.shape == (118, 20, 30)
    assert (max(SIGMAS), min(SIGMAS)) == pytest.approx((1.05**30, 1.05**-30))
    for width, count in [(0, 20), (16, 4), (60, 1), (90, 9), (117, 20)]:
        slow = make_pipeline(
            KernelPCA(count, kernel="rbf", gamma=0.5 / SIGMAS[width] ** 2),
            LinearDiscriminantAnalysis(solver="lsqr"),
        )
        np.testing.assert_allclose(grid[width, count - 1], held_out(slow, x, y), atol=1e-5)


@pytest.mark.parametrize("case", ["one feature", "far apart", "twins", "constant", "few"])
def test_the_kerp_grid_on_degenerate_kernels(case):
    x, y = sample(16)
    x, y = {
        "one feature": (x[:, :1], y),
        "far apart": (x * 1000, y),
        "twins": (x[np.arange(16) // 2], y),
        "constant": (x * 0, y),
        "few": (x[:6], y[:6]),
    }[case]
    grid = kerp_grid(x, y, SIGMAS[::39])
    assert np.isfinite(grid).all()
    if case in ("one feature", "twins", "few"):
        slow = make_pipeline(ours.KernelComponents(2, SIGMAS[39]), ours.LinearDiscriminant())
        np.testing.assert_allclose(grid[1, 1], held_out(slow, x, y), rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_pruned_svm_search_finds_what_trying_everything_finds(seed):
    x, y = sample(24, 3, seed)
    distances, gammas, penalties = squared_distances(x, x), [0.1, 1, 10, 100], [1, 10, 1000]
    tried = {
        (gamma, penalty): search.accuracy(svm.held_out(np.exp(-gamma * distances), y, penalty), y)
        for gamma in gammas
        for penalty in penalties
    }
    best = max(tried, key=tried.get)
    assert svm.tune(distances, y, gammas, penalties) == pytest.approx((float(tried[best]), *best))


@pytest.mark.parametrize("changed", [None, lambda *_, **__: ([0], 0, 0, np.ones((1, 1)), [0.0])])
def test_the_svm_survives_a_change_of_scikit_learns_private_solver(changed, monkeypatch):
    x = np.random.default_rng(0).normal(size=(30, 2))
    y = x[:, 0] + 0.5 * x[:, 1] ** 2 > 0.3
    usual = svm.held_out(x @ x.T, y, 1.0)
    assert svm._solver() is svm._by_libsvm
    private = SimpleNamespace(set_verbosity_wrap=lambda _: None, fit=changed)
    monkeypatch.setattr("sklearn.svm._libsvm", private)
    monkeypatch.setattr(svm, "_solver", svm._solver.__wrapped__)
    assert svm._solver() is svm._by_svc
    assert svm.held_out(x @ x.T, y, 1.0) == pytest.approx(usual)
