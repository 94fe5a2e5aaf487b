import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal
from sklearn.linear_model import LogisticRegression
from sklearn.svm import SVC

from rt.screening.classifiers import CLASSIFIERS
from rt.screening.classifiers.kernels import ProbabilisticNetwork, RadialSvm
from rt.screening.classifiers.kohonen import KohonenMap
from rt.screening.classifiers.linear import FisherDiscriminant, Logistic
from rt.screening.classifiers.networks import BackpropNetwork, WaveletNetwork


def blobs(classes, count=30, apart=4.0, seed=0):
    labels = np.repeat(np.arange(classes), count)
    noise = np.random.default_rng(seed).normal(size=(len(labels), 4))
    return noise + apart * np.eye(4)[labels], labels


@pytest.mark.parametrize("name", CLASSIFIERS)
@pytest.mark.parametrize("classes", [2, 3])
def test_every_classifier_learns_separate_clouds(name, classes):
    names = np.array(["a", "b", "c"])
    rows, labels = blobs(classes)
    classifier = CLASSIFIERS[name]().fit(rows, names[labels])
    unseen = blobs(classes, seed=1)[0]
    assert classifier.score(unseen, names[labels]) > 0.9
    assert classifier.predict_proba(unseen).sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("classes", [2, 3])
def test_stored_arrays_predict_as_the_libraries_do(classes):
    rows, labels = blobs(classes, apart=1)
    unseen = blobs(classes, apart=1, seed=1)[0]
    machine = SVC(gamma=2**-4, C=2**10, break_ties=True).fit(rows, labels)
    assert (RadialSvm().fit(rows, labels).predict(unseen) == machine.predict(unseen)).all()
    expected = LogisticRegression(C=0.5).fit(rows, labels).predict_proba(unseen)
    assert Logistic(0.5).fit(rows, labels).predict_proba(unseen) == pytest.approx(expected)


def test_the_fisher_discriminant_is_that_of_equation_4():
    rows, labels = blobs(2, apart=1)
    first, second = rows[labels == 0], rows[labels == 1]
    vector = np.linalg.solve(np.cov(first.T) + np.cov(second.T), second.mean(0) - first.mean(0))
    expected = (rows - rows.mean(axis=0)) @ vector > 0
    assert (FisherDiscriminant().fit(rows, labels).predict(rows) == expected).all()


def test_the_probabilistic_network_is_a_parzen_estimate():
    rows, labels = blobs(3, count=5, apart=1)
    point = np.full(4, 0.3)
    densities = multivariate_normal(point, 0.8**2).pdf(rows).reshape(3, 5).mean(axis=1)
    found = ProbabilisticNetwork(sigma=0.8).fit(rows, labels).predict_proba([point])[0]
    assert found == pytest.approx(densities / densities.sum())


@pytest.mark.parametrize("network", [WaveletNetwork(hidden=3), BackpropNetwork(hidden=3)])
def test_the_gradients_agree_with_finite_differences(network):
    rng = np.random.default_rng(0)
    rows, errors = rng.normal(size=(7, 4)), rng.normal(size=(7, 2))
    weights = network.initial_weights(rows, 2, rng)  # some rows sit right on a translation
    weights["outer_"] = rng.normal(size=(3, 2))
    gradients = network.forward(weights, rows)[1](errors)
    for name, array in weights.items():

        def total(values, name=name, shape=array.shape):
            return np.sum(
                errors * network.forward({**weights, name: values.reshape(shape)}, rows)[0]
            )

        assert gradients[name].ravel() == pytest.approx(
            approx_fprime(array.ravel(), total), abs=1e-5
        )


def test_the_wavelet_nodes_learn_what_no_line_can():
    rows = np.random.default_rng(0).uniform(-1, 1, (400, 2))
    ring = np.abs(np.hypot(*rows.T) - 0.65) < 0.25
    assert WaveletNetwork(hidden=12).fit(rows[:300], ring[:300]).score(rows[300:], ring[300:]) > 0.9
    assert Logistic().fit(rows[:300], ring[:300]).score(rows[300:], ring[300:]) < 0.7


def test_the_kohonen_map_unfolds_over_a_square():
    rows = np.random.default_rng(0).uniform(size=(300, 2))
    nodes = KohonenMap().fit(rows, rows[:, 0] > 0.5).nodes_.reshape(6, 6, 2)
    steps = [np.linalg.norm(np.diff(nodes, axis=axis), axis=2) for axis in (0, 1)]
    assert np.min(steps[0]) > 0.08 and max(np.max(step) for step in steps) < 0.3
