"""The classifiers, as scikit-learn estimators.

Once fitted, each holds nothing but arrays, in attributes that end in an underscore, and predicts
with numpy alone. So a model file is plain numbers, and outlives the library that trained it.
"""

from collections.abc import Callable
from functools import partial

from rt.screening.classifiers.base import Classifier
from rt.screening.classifiers.kernels import ProbabilisticNetwork, RadialSvm
from rt.screening.classifiers.kohonen import KohonenMap
from rt.screening.classifiers.linear import FisherDiscriminant, Logistic
from rt.screening.classifiers.networks import BackpropNetwork, WaveletNetwork

CLASSIFIERS: dict[str, Callable[[], Classifier]] = {
    "logistic": Logistic,
    "fisher": FisherDiscriminant,
    "svm": RadialSvm,
    "pnn": ProbabilisticNetwork,
    "kohonen": KohonenMap,
    "backprop": partial(BackpropNetwork, hidden=5),
    "backprop-50": partial(BackpropNetwork, hidden=50),
    "wavelet": WaveletNetwork,
}
