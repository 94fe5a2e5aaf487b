"""Whether an action makes sense, and what to tell the examiner of it."""

import math

from drivers.errors import InputError
from rt.bus import commands
from rt.exam.events import Acted, Action
from rt.exam.state.edits import in_words
from rt.exam.state.examination import Examination
from rt.exam.surface.mvc import LOOK_BACK_S, strongest_second
from rt.presentation.words import amplitude, counted, in_terms
from rt.profiles import ProfileName
from rt.results import Unit

MAX_MUSCLE_CHARACTERS = 80


def check(
    action: Action, examination: Examination, undoable: list[Acted], profile: ProfileName = "needle"
) -> str:
    """Return a sentence on what an action does, or raise `InputError` with why it cannot."""
    try:
        text = _check(action, examination, undoable)
    except InputError as error:
        raise InputError(in_terms(str(error), profile)) from None
    return text if isinstance(action, commands.SetMuscle) else in_terms(text, profile)


def _check(action: Action, examination: Examination, undoable: list[Acted]) -> str:
    site = examination.site.number
    match action:
        case commands.KeepSite():
            if not (units := examination.units(examination.site)):
                raise InputError(f"Site {site} has no units to keep yet.")
            return f"Kept {counted(len(units), 'unit')} of site {site}"
        case commands.ClearSite():
            return f"Cleared site {site}"
        case commands.SetMuscle(muscle=muscle):
            if len(muscle) > MAX_MUSCLE_CHARACTERS or not "".join(muscle.split()).isprintable():
                raise InputError(f"Name the muscle in up to {MAX_MUSCLE_CHARACTERS} letters.")
            return f"Muscle: {' '.join(muscle.split()) or 'unnamed'}"
        case commands.RejectUnit(channel=channel, unit=unit):
            _counting(examination, channel, unit)
            return f"Rejected unit {unit}"
        case commands.MergeUnits(channel=channel, unit=unit, into=into):
            _check_merge(examination, channel, unit, into)
            return f"Merged unit {unit} into {into}"
        case commands.SetMarkers(channel=channel, unit=unit, onset_ms=onset_ms, end_ms=end_ms):
            _check_markers(_counting(examination, channel, unit), onset_ms, end_ms)
            return f"Unit {unit} lasts {end_ms - onset_ms:.1f} ms"
        case commands.SetMvc(rms=rms):
            return _check_mvc(examination, rms)
        case commands.AddNote(text=text):
            if not text.strip():
                raise InputError("The note is empty.")
            return "Added the note"
    if not undoable:
        raise InputError("There is nothing to undo.")
    return f"Undid {in_words(undoable[-1].action)}"


def recent_mvc(examination: Examination, time_s: float) -> commands.SetMvc:
    """Return the action that makes each channel's strongest recent second its MVC."""
    found = {
        label: strongest_second([one for one in seen.levels if one.time_s > time_s - LOOK_BACK_S])
        for (label, _), seen in examination.chronicle.activities.items()
    }
    return commands.SetMvc(rms={label: rms for label, rms in found.items() if rms})


def _check_mvc(examination: Examination, levels: dict[str, float]) -> str:
    scales = dict(examination.chronicle.activities.keys())
    if not levels:
        raise InputError(
            f"An MVC needs a whole second of surface EMG in the last {LOOK_BACK_S:g} s."
        )
    if not all(label in scales and 0 < rms < math.inf for label, rms in levels.items()):
        raise InputError("An MVC is an RMS above 0, of a channel of surface EMG.")
    (label, rms), *others = levels.items()
    return (
        f"Set the MVC of {len(levels)} channels"
        if others
        else f"MVC: {amplitude(rms, scales[label])}"
    )


def _counting(examination: Examination, channel: str, unit: int) -> Unit:
    ledger = examination.ledgers.get(channel)
    if ledger is None or unit not in ledger.measured:
        raise InputError(f"There is no unit {unit} on that channel.")
    found = ledger.entry(unit).unit
    if not ledger.counts(unit):
        raise InputError(f"Unit {unit} has been {found.state} already.")
    return found


def _check_merge(examination: Examination, channel: str, unit: int, into: int) -> None:
    for number in (unit, into):
        _counting(examination, channel, number)
    if unit == into:
        raise InputError("Choose two different units to merge.")
    if examination.site_of(channel, unit) is not examination.site_of(channel, into):
        raise InputError("Units of different sites cannot be merged. Reject one of them instead.")
    measured = examination.ledgers[channel].measured
    if measured[unit].amplitude_unit != measured[into].amplitude_unit:
        raise InputError("A calibrated and an uncalibrated unit cannot be merged.")


def _check_markers(unit: Unit, onset_ms: float, end_ms: float) -> None:
    sample_ms = 1000 / unit.waveform_rate_hz
    first_ms = -unit.spike_index * sample_ms
    last_ms = first_ms + len(unit.waveform) * sample_ms
    if not first_ms - sample_ms <= onset_ms <= end_ms - sample_ms <= last_ms:
        raise InputError(
            f"Put the onset before the end, both between {first_ms:.0f} and {last_ms:.0f} ms."
        )
