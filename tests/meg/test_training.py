"""The tests between groups against SciPy and statsmodels, and what a fold may learn from."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.metrics import euclidean_distances
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import scale
from sklearn.svm import SVC
from statsmodels.stats.diagnostic import normal_ad
from statsmodels.stats.multitest import multipletests

from rtmci.formats.visit import Visit
from rtmci.meg.regions import REGIONS
from rtmci.methods.registry import get_analysis
from rtmci.methods.wavelet.analysis import component_curves
from rtmci.methods.wavelet.features import COHERENCES, MARKERS, METHOD, STRENGTHS
from rtmci.methods.wavelet.recipe import WaveletRecipe
from rtmci.methods.wavelet.statistics import compare, hyper_connected
from rtmci.models.steps import decide, transform
from rtmci.validation.dataset import Case, Dataset
from rtmci.validation.nested import nested

NAMES = (*MARKERS, *COHERENCES, *STRENGTHS)


def cohort(people=12, shift=0.0):
    """People who each have their own features; patients' are ``shift`` higher in RT."""
    random, cases, y = np.random.default_rng(0), [], np.arange(people) % 2 == 0
    planted = shift * np.array([name.split("/")[1] == "RT" for name in NAMES])
    for number, patient in enumerate(y):
        own = random.normal(size=len(NAMES)) + patient * planted
        rows = own + random.normal(0, 0.3, (8, len(NAMES)))
        cases.append(
            Case(Visit(name=f"p{number}", participant=f"p{number}"), rows.mean(axis=0), rows)
        )
    return Dataset(tuple(cases), y, NAMES, METHOD.extraction(), per_window=True)


def test_statistics_match_scipy_and_statsmodels():
    random, y = np.random.default_rng(0), np.arange(50) < 22
    x = random.normal(size=(50, 8)) + np.outer(y, np.linspace(-1, 1.5, 8))
    x[:, :2] = np.exp(2 * x[:, :2])
    found = compare(list("abcdefgh"), x, y)
    t, ranks = stats.ttest_ind(x[y], x[~y]), stats.kruskal(x[y], x[~y]).pvalue
    expected = {
        "t": t.statistic,
        "t_p": t.pvalue,
        "t_p_holm": multipletests(t.pvalue, method="holm")[1],
        "kruskal_p": ranks,
        "kruskal_p_holm": multipletests(ranks, method="holm")[1],
    }
    for key, values in expected.items():
        assert [test[key] for test in found] == pytest.approx(values)
    normal = [min(normal_ad(c[y])[1], normal_ad(c[~y])[1]) > 0.05 for c in x.T]
    assert [test["normal"] for test in found] == normal
    assert set(normal) == {True, False}


@pytest.mark.parametrize(
    ("rises", "hyper"),
    [
        ([0, 1, 0, 0.2, 0, 0, 2, 0, -3, 0], ["LO", "RF"]),
        ([0.002, -1, -1, 0.001, -1, -1, -1, -1, -1, -1], []),
        ([-2, -2, -1, -2, -2, -2, -2, -2, -2, -2], []),
        (np.linspace(2, 1, 10), list(REGIONS)),
    ],
    ids=["slight ones passed over", "none is clear", "all fall", "all rise"],
)
def test_hyper_connected_regions(rises, hyper):
    controls = np.random.default_rng(0).normal(2, 0.05, (10, 10))
    assert hyper_connected(np.vstack([controls + rises, controls]), np.arange(20) < 10) == hyper


@pytest.mark.parametrize(
    ("group", "regions"),
    [
        ("hyper", "RT"),
        ("hypo", "LF RF LT LP RP LO RO LC RC"),
        ("published-hyper", "LF LT RT LP RC"),
        ("published-hypo", "RF RP LO RO LC"),
        ("LF,RO", "LF RO"),
    ],
)
def test_only_the_named_regions_markers_are_used(group, regions):
    fit = WaveletRecipe(regions=group).fit(cohort(shift=8))
    used = [NAMES[column] for column in fit.steps[0].parameters["columns"]]
    assert used == [name for name in MARKERS if name.split("/")[1] in regions.split()]


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("knn", KNeighborsClassifier(3)),
        ("lda", LinearDiscriminantAnalysis()),
        ("quadratic-svm", SVC(kernel="poly", degree=2, coef0=1, gamma="auto")),
        ("svm", SVC(kernel=lambda a, b: -euclidean_distances(a, b))),
    ],
)
def test_classifiers_match_scikit_learn(name, reference):
    x, y, _ = cohort().rows()
    new = np.random.default_rng(1).normal(size=(40, len(NAMES)))
    steps = WaveletRecipe(name, markers="each").steps(x, y, ["LF", "RF"], 7)
    known = x[:, :28]
    pca = PCA(7).fit(scale(known))
    reduced = pca.transform((new[:, :28] - known.mean(axis=0)) / known.std(axis=0))
    expected = reference.fit(pca.transform(scale(known)), y).predict(reduced)
    assert ((decide(steps, new) > 0) == expected).all()


def test_a_person_has_no_say_in_the_regions_of_their_own_fold():
    data = cohort(8)
    column = NAMES.index("strength/LC")
    features = data.x.copy()
    features[:, -10:] = -1.0 * data.y[:, None] + 1e-3 * np.arange(8)[:, None]
    features[:, column] *= -1
    features[0, column] = -100 if data.y[0] else 100
    cases = tuple(replace(c, features=f) for c, f in zip(data.cases, features, strict=True))
    folds = nested(WaveletRecipe("lda"), replace(data, cases=cases)).choices
    assert ["LC" in fold["hyper"] for fold in folds] == [True] + [False] * 7


def test_the_papers_split_recognises_people_where_there_is_no_effect():
    data, recipe = cohort(16), WaveletRecipe("knn", regions="all")
    run = recipe.paper(data)
    assert len(run.y) == 20 * 2 * 3
    assert ((run.decisions > 0) == run.y).mean() > 0.95
    validation = nested(recipe, data, 4)
    assert validation.metrics()["accuracy"] < 0.75


def test_where_all_coherence_falls_no_region_is_called_hyper_connected():
    data = cohort(8)
    features = data.x.copy()
    features[:, -10:] -= 100 * data.y[:, None]
    cases = tuple(replace(c, features=f) for c, f in zip(data.cases, features, strict=True))
    validation = nested(WaveletRecipe("lda"), replace(data, cases=cases))
    none, fallback = get_analysis("wavelet").findings(validation)
    assert none.startswith("No region is hyper-connected")
    assert "8 of 8 folds" in fallback


def test_as_in_the_paper_seven_components_of_fourteen_and_none_in_its_random_splits():
    data, recipe = cohort(), WaveletRecipe("lda", regions="published-hyper")
    sizes = [transform(recipe.fit(data).steps[:k], data.x).shape[1] for k in (1, 2, 4)]
    assert sizes == [70, 14, 7]
    assert recipe.paper(data).choices["components"] == 0


def test_the_curves_tell_the_planted_region_from_the_rest():
    curves = component_curves(WaveletRecipe("lda"), cohort(10, shift=8))
    assert [len(curve) for curve in curves.values()] == [14] * 3
    assert min(curves["hyper"][:3]) > 0.95
    assert max(curves["hypo"]) < 0.8
