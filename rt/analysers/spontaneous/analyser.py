"""Runs one channel's detector of spontaneous discharges on the wide-band signal."""

from collections.abc import Iterable
from typing import cast

import numpy as np
from msgspec.structs import replace

from rt.analysers.spontaneous.events import DischargeEvent, SearchEvent
from rt.dsp.jit import COMPILING
from rt.engine.analyser import Events
from rt.engine.channels import ChannelAnalyser, ChannelInput
from rt.exam.events import WideBand
from rt.spontaneous.detector import Detector, warm_up
from rt.spontaneous.discharge import Discharge
from rt.spontaneous.figures import FIGURES_VERSION
from rt.spontaneous.repeats import Repeats

LONGEST_GAP_S = 2.0  # after a longer one, all trains are found anew
GROWTH = 1.5  # a waveform is stored again when it rests on this many times the potentials
REMEMBERED = 200  # waveforms that were stored
SPAN_MS = {"fibrillation": (8, 12), "end_plate": (8, 12), "complex_repetitive": (30, 40)}
USUAL_SPAN_MS = (15, 35)


class SpontaneousAnalyser(ChannelAnalyser):
    """Each site gets a detector of its own. Numbers go on rising."""

    takes = (WideBand,)
    waits_for_compiler = True

    def __init__(self, source: ChannelInput) -> None:
        super().__init__(source)
        before = cast(SpontaneousAnalyser | None, source.before)
        self._next_number: int = before._next_number if before else 1
        self._calibrated = source.channel.calibrated
        self._detector: Detector | None = None
        self._repeats = Repeats()
        self._start_s, self._taken, self._ending = 0.0, 0, False
        self._drawn: dict[int, tuple[str, int]] = {}  # the kind and count of each stored waveform

    @classmethod
    def warm_up(cls) -> None:
        warm_up()

    def take(self, event: WideBand) -> Events:
        if COMPILING.is_set():
            return
        rate_hz, samples = self.profile.rate_hz, event.samples
        missing = round((event.start_s - self._start_s) * rate_hz) - self._taken
        if missing > LONGEST_GAP_S * rate_hz:
            yield from self.new_site(event.time_s)
        if self._detector is None:
            yield SearchEvent(event.time_s, self.label)
            self._start_s, self._taken, self._repeats = event.start_s, 0, Repeats()
            self._detector = Detector(
                start_s=event.start_s, calibrated=self._calibrated, first_number=self._next_number
            )
        elif missing > 0:
            samples = np.concatenate([np.full(missing, np.nan, np.float32), samples])
        self._taken += len(samples)
        if found := self._detector.push(samples):
            yield from self._emit(found, event.time_s)

    def new_site(self, time_s: float) -> Events:
        detector, self._detector = self._detector, None
        return self._emit(detector.finish(), time_s) if detector else ()

    def finish(self, time_s: float) -> Events:
        self._ending = True  # the sorter has yet to give the last of the signal
        return ()

    def measure(self, time_s: float) -> Events:
        return self.new_site(time_s) if self._ending else ()

    def _emit(self, found: Iterable[Discharge], time_s: float) -> Events:
        for discharge in found:
            self._next_number = max(self._next_number, discharge.number + 1)
            slim = self._slim(discharge)
            event = DischargeEvent(time_s, self.label, self.amplitude_unit, slim, FIGURES_VERSION)
            if discharge.kind == "fasciculation":
                first, lag = self._repeats.first_of(discharge)
                event = replace(event, repeats=first, lag=lag)
            yield event

    def _slim(self, discharge: Discharge) -> Discharge:
        """Every waveform in full would outweigh the signal."""
        discharge = replace(discharge, times_s=np.round(discharge.times_s, 6).tolist())
        kind, count = self._drawn.get(discharge.number, ("", 0))
        if not discharge.kind or (discharge.kind == kind and discharge.count < GROWTH * count):
            return replace(discharge, waveform=[])
        self._drawn[discharge.number] = discharge.kind, discharge.count
        if len(self._drawn) > REMEMBERED:
            del self._drawn[next(iter(self._drawn))]
        waveform, spike = discharge.waveform, discharge.spike_index
        if discharge.kind != "insertion":
            before, after = map(self.profile.samples, SPAN_MS.get(discharge.kind, USUAL_SPAN_MS))
            waveform, spike = waveform[spike - before : spike + after], before
        return replace(discharge, waveform=[float(f"{x:.4g}") for x in waveform], spike_index=spike)
