"""Units with chosen figures, and the messages that carry them."""

import numpy as np
from msgspec.structs import replace

from rt.bus.messages import (
    ChannelStatus,
    FiringMessage,
    KeptUnit,
    SignalMessage,
    StatusMessage,
    UnitMessage,
)
from rt.results import FiringStatistics, MuapParameters, Unit, UnitQuality

RATE_HZ = 20_000


def shape(times_s, amplitude=400.0):
    """A biphasic potential of the given peak-to-peak amplitude, centred on time zero."""
    x = np.asarray(times_s) / 0.0005
    return amplitude / 2 * x * np.exp((1 - x**2) / 2)


def make_unit(number, amplitude=400.0, duration_ms=10.0, phases=2, noisy=False, **fields):
    unit = Unit(
        unit=number,
        state="active",
        firings=50,
        first_s=0,
        last_s=5,
        waveform=shape(np.arange(-400, 600) / RATE_HZ, amplitude).tolist(),
        waveform_rate_hz=RATE_HZ,
        spike_index=400,
        parameters=MuapParameters(
            amplitude=amplitude,
            duration_ms=duration_ms,
            onset_ms=-0.4 * duration_ms,
            end_ms=0.6 * duration_ms,
            area=amplitude,
            rise_ms=1.0,
            phases=phases,
            turns=phases,
            thickness_ms=1.0,
            size_index=None,
            noisy=noisy,
        ),
        rhythm=FiringStatistics(rate_hz=10.0, interval_cv=0.1),
        stability=0.9,
        quality=UnitQuality(score=0.9, isolation=0.9, completeness=0.9, refractory_violations=0),
    )
    return replace(unit, **fields)


def make_kept(unit, **fields):
    usual = {"muscle": "Biceps", "site": 1, "channel": "EMG", "amplitude_unit": "uV"}
    return KeptUnit(name=f"1.{unit.unit}", unit=unit, **usual | fields)


def unit_message(unit, **fields):
    return UnitMessage(unit=unit, **{"channel": "EMG", "site": 1, "amplitude_unit": "uV"} | fields)


def firing_message(time_s, unit):
    return FiringMessage(channel="EMG", time_s=time_s, unit=unit, decided_s=time_s, confidence=1)


def signal_message(start_s, samples, amplitude_unit="uV"):
    return SignalMessage(
        channel="EMG",
        start_s=start_s,
        rate_hz=RATE_HZ,
        amplitude_unit=amplitude_unit,
        samples=np.asarray(samples, np.float32),
    )


def status_message(amplitude_unit="uV", **fields):
    usual = StatusMessage(
        state="running",
        time_s=0,
        source_kind="lsl",
        source_name="Amplifier",
        source_rate_hz=RATE_HZ,
        profile="needle",
        channels=[ChannelStatus(channel="EMG", amplitude_unit=amplitude_unit, conditions=None)],
        recording=True,
        lost_samples=0,
        alarms=[],
        playback=None,
        command_endpoint="tcp://127.0.0.1:1",
    )
    return replace(usual, **fields)


def two_trains(length_s=2.0, scale=1.0, amplitude_unit="uV"):
    """A noiseless recording: unit 1 at 10 Hz, and a larger unit 2 20 ms after it."""
    times_s, samples, firings = np.arange(round(length_s * RATE_HZ)) / RATE_HZ, 0, []
    units = [make_unit(1, 400 * scale), make_unit(2, 700 * scale)]
    for unit, first_s in zip(units, (0.06502, 0.08501), strict=True):
        for time_s in np.arange(first_s, length_s, 0.1).tolist():
            samples = samples + shape(times_s - time_s, unit.parameters.amplitude)
            firings.append(firing_message(time_s, unit.unit))
    described = [unit_message(unit, amplitude_unit=amplitude_unit) for unit in units]
    return [signal_message(0, samples, amplitude_unit), *firings, *described]
