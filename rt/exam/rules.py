"""Whether an action makes sense, and what to tell the examiner of it."""

from drivers.errors import InputError
from rt.bus import commands
from rt.exam.edits import in_words
from rt.exam.events import Acted, Action
from rt.exam.examination import Examination
from rt.presentation.words import counted
from rt.results import Unit

MAX_MUSCLE_CHARACTERS = 80


def check(action: Action, examination: Examination, undoable: list[Acted]) -> str:
    """Return a sentence on what an action does, or raise `InputError` with why it cannot."""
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
        case commands.AddNote(text=text):
            if not text.strip():
                raise InputError("The note is empty.")
            return "Added the note"
    if not undoable:
        raise InputError("There is nothing to undo.")
    return f"Undid {in_words(undoable[-1].action)}"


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
