"""The pulse trains of the second look, from which its silhouettes and ratios are taken.

The filter is the usual one, the inverse covariance times the mean row at the firings. No other unit
is subtracted, and no firing left out.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from rt.dsp.jit import Indices
from rt.measures.separation import PulseSums, pulse_sums
from rt.sorters.separation.pulses import FEWEST_FIRINGS
from rt.sorters.separation.residual import in_patterns, whole_rows
from rt.sorters.separation.search import Stretch
from rt.sorters.separation.spectra import Spectra
from rt.sorters.separation.templates import ArrayTemplate
from rt.sorters.separation.whitening import rows_at
from rt.sorters.separation.work import complete


def usual_pulse_sums(
    stretch: Stretch, units: Sequence[tuple[Indices, ArrayTemplate]]
) -> Iterator[PulseSums]:
    """Yield the sums of each train in a stretch. A filter of a few firings says nothing."""
    if not units:
        return
    whitening = stretch.whitening.whole()
    signal, taps = complete(in_patterns(stretch.signal, whitening)), whitening.taps
    trains = [train - template.lead for train, template in units]
    means = np.array([rows_at(signal, train, taps).mean(axis=0) for train in trains])
    spectra, whole = Spectra(signal, taps), whole_rows(signal, taps)
    complete(spectra.transform())
    outputs = complete(spectra.filtered(whitening.solve(means)))
    for output, train in zip(outputs, trains, strict=True):
        yield pulse_sums(output * whole, train if len(train) >= FEWEST_FIRINGS else train[:0])
