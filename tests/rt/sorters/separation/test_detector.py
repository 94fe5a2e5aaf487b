import numpy as np
import pytest

from rt.sorters.separation.conditioner import FRAME
from rt.sorters.separation.detector import PulseDetector
from rt.sorters.separation.roster import PulseSource
from rt.sorters.separation.templates import BEFORE, SWEEP, ArrayTemplate
from rt.sorters.separation.whitening import Whitening, moments, tap_count
from rt.sorters.separation.work import complete

WIDTH, LENGTH = 13, 2**14  # no multiple of a vector's length


def muap(rng):
    widths, centres = rng.uniform(3, 6, WIDTH), rng.uniform(-6, 6, WIDTH)
    times = (SWEEP[:, None] - centres) / widths
    return (rng.normal(0, 4, WIDTH) * times * np.exp(-(times**2) / 2)).astype(np.float32)


def aimed(waves, rng, firm=False):
    noise = rng.normal(size=(LENGTH, WIDTH)).astype(np.float32)
    whitening = Whitening(
        complete(moments(noise, tap_count(WIDTH))), np.ones(WIDTH, bool), firm=firm
    )
    sources = [PulseSource(ArrayTemplate(np.stack([w, w]), 99, 0), 200.0, 0) for w in waves]
    detector, aim = PulseDetector(WIDTH), (whitening, complete(whitening.predictor()))
    complete(detector.aim(sources, *aim))
    return detector, sources, aim


def firings_of_each(seed, firm):
    """Only the first of two alike units fires."""
    rng = np.random.default_rng(seed)
    own = muap(rng)
    detector, sources, _ = aimed([own, 0.8 * own + 0.3 * muap(rng)], rng, firm)
    signal = rng.normal(size=(LENGTH, WIDTH)).astype(np.float32)
    for spike in (train := np.arange(400, LENGTH - 400, 200)):
        signal[spike - BEFORE :][: len(own)] += own
    starts = range(0, LENGTH, FRAME)
    spikes = [one for at in starts for one in detector.push(signal[at : at + FRAME], at)]
    return [sum(one.source is source for one in spikes) / len(train) for source in sources]


@pytest.mark.parametrize("seed", range(3))
def test_a_muap_that_one_unit_has_taken_does_not_pass_for_another(seed):
    assert sum(firings_of_each(seed, firm=True)) > 1.5  # unsubtracted, both claim it
    own, other = firings_of_each(seed, firm=False)
    assert own > 0.9
    assert other < 0.2


def test_a_source_that_was_just_dropped_can_still_be_asked_after():
    rng = np.random.default_rng(0)
    detector, sources, aim = aimed([muap(rng)], rng)
    sources[0].failures = 9
    complete(detector.aim([], *aim))
    assert detector.is_muddled(sources[0])


@pytest.mark.parametrize("seed", range(3))
def test_patterns_of_noise_alone_are_left_out_and_the_rest_is_whitened(seed):
    rng = np.random.default_rng(seed)
    mixing = rng.normal(size=(30, 100))
    signal = (rng.normal(size=(8192, 30)) @ mixing + rng.normal(size=(8192, 100))).astype("f4")
    whitening = Whitening(complete(moments(signal, 1 + seed % 2 + 1)), np.ones(100, bool))
    assert whitening.width == 30
    kept = mixing @ whitening.patterns
    assert np.sum(kept**2) > 0.999 * np.sum(mixing**2)
    assert whitening.whole().width == 100
    white = signal @ complete(whitening.predictor())[-100:]
    assert np.mean(np.sum(white**2, axis=1)) == pytest.approx(30, rel=0.05)
