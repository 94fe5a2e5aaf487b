"""How well discharges are named. `--picture FILE` draws all that is found in real records."""

import argparse
import time
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from bench.accuracy.recordings import DATA
from bench.rest import signals
from bench.rest.generators import GENERATORS, RATE_HZ, Drawn, true_duration_ms
from bench.rest.machines import MACHINES
from bench.rest.signals import condition, detect, quiet_background
from drivers.simulator import DISCHARGES
from rt.results import Firing
from rt.sorters.templates.sorter import Sorter
from rt.spontaneous.detector import Detector
from rt.spontaneous.discharge import ARTEFACT, Discharge
from rt.spontaneous.overlap import kind_of_unit
from rt.spontaneous.rules import DENERVATION

LENGTH_S = 11.0
Found = dict[str, list[Discharge]]


def real() -> Found:
    """Print what is found in the Copenhagen records, and return it by record."""
    rows, found, units = signals.table("study.csv"), {}, Counter[tuple[str, str]]()
    costs_s = np.zeros(2)
    for row in rows:
        signal, sorter = signals.record(signals.STUDY / row["file"]), Sorter(RATE_HZ)
        clock = [time.process_time()]
        found[Path(row["file"]).stem] = discharges = detect(signal)
        clock.append(time.process_time())
        firings = sorter.push(signal).firings
        costs_s += np.diff([*clock, time.process_time()]) * (len(found) > 10)  # once all is loaded
        units.update((row["label"], kind) for kind in _unit_kinds(sorter, firings, discharges))
    for train in signals.table("clockwork.csv"):
        name, rate_hz = Path(train["file"]).stem, float(train["rate_hz"])
        named = [each for each in found[name] if each.kind in DENERVATION]
        best = min(named, key=lambda each: abs((each.rate_hz or 0) - rate_hz), default=None)
        hit = best and abs((best.rate_hz or 0) / rate_hz - 1) < 0.05
        print(
            name,
            rate_hz,
            f"Hz: {best.kind} at {best.rate_hz:.2f} Hz" if best and hit else "Hz: MISSED",
        )
    for label in ("normal", "myopathic", "neurogenic"):
        records = [found[Path(row["file"]).stem] for row in rows if row["label"] == label]
        kinds = Counter(kind for record in records for kind in {each.kind for each in record})
        print(f"{label}: of {len(records)} records, with each kind: {dict(kinds)}")
        print(
            "  sorted units:", {kind: count for (of, kind), count in units.items() if of == label}
        )
    print(f"The detector takes {costs_s[0] / costs_s[1]:.2f} of the sorter's processor time.")
    return found


def voluntary() -> None:
    """Print what is found in other records of contractions."""
    for folder in ("annotated", "simulated", "physionet", "clinical-algiers"):
        records = [detect(signals.record(path)) for path in sorted((DATA / folder).glob("*.hea"))]
        kinds = Counter(kind for record in records for kind in {each.kind for each in record})
        print(f"{folder}: of {len(records)} records, with each kind: {dict(kinds)}")


def simulated(seeds: range) -> None:
    """Print each kind's sensitivity and precision. Each fasciculation counts by itself."""
    errors_ms: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
    for name, generator in GENERATORS.items():
        truths, hits, reports = (Counter[str | None]() for _ in range(3))
        sixth, beneath, units = [], [], Counter[bool]()
        for kind in DISCHARGES:
            for seed in seeds:
                drawn = generator(kind, seed, LENGTH_S)
                signal = condition(drawn.signal + quiet_background(seed, LENGTH_S))
                found, spans = detect(signal), _spans(kind, drawn)
                meets = np.array(
                    [[_meets(each, kind, span) for span in spans] for each in found], bool
                ).reshape(len(found), len(spans))
                sorter = Sorter(RATE_HZ, mains_hz="off")
                units.update(_own_units(sorter, sorter.push(signal).firings, found, drawn))
                truths[kind] += len(spans)
                hits[kind] += int(meets.any(axis=0).sum())
                reports.update(each.kind for each in found)
                busy = detect(drawn.signal + signals.healthy(seed)[: len(drawn.signal)])
                errors_ms[kind, "at rest"] += _duration_errors_ms(kind, found, drawn)
                errors_ms[kind, "in a contraction"] += _duration_errors_ms(kind, busy, drawn)
                if kind in DENERVATION and len(drawn.times_s) >= 6:
                    sixth.append(_named_by(signal, drawn.times_s[5] + 0.1))
                    beneath.append(any(each.kind in DENERVATION for each in busy))
        print(f"\n{name}: kind, sensitivity, precision")
        for kind in DISCHARGES:
            precision = hits[kind] / max(reports[kind], 1)  # a second report of one is wrong
            print(f"| {kind} | {hits[kind] / truths[kind]:.2f} | {precision:.2f} |")
        print(f"of {units.total()} units that are such discharges, {units[False]} stay motor units")
        print(f"named `other`: {reports['other']}")
        print(f"named within 0.1 s of the sixth discharge: {sum(sixth)} of {len(sixth)}")
        print(f"found beneath a healthy contraction: {sum(beneath)} of {len(beneath)}")
    print("\ndurations: the share given, and the error that nine in ten stay within")
    for (kind, where), errors in errors_ms.items():
        if given := [abs(error) for error in errors if not np.isnan(error)]:
            print(
                f"{kind} {where}: {len(given) / len(errors):.0%}, {np.quantile(given, 0.9):.1f} ms"
            )
    for name, draw in signals.NOTHING.items():
        noisy = (
            draw(np.random.default_rng(seed), LENGTH_S) + quiet_background(seed, LENGTH_S)
            for seed in seeds
        )
        wrong = [
            kinds
            for signal in noisy
            if (kinds := [one.kind for one in detect(condition(signal)) if one.kind != ARTEFACT])
        ]
        print(f"{name}: something in {len(wrong)} of {len(seeds)}", *wrong)


def machines(seeds: range) -> None:
    """Print how often a machine's pulses are named an artefact, and how often anything else."""
    print("\nmachine, named, also or only something else, its units left as motor units")
    for name, draw in MACHINES.items():
        named, wrong, units = 0, 0, Counter[bool]()
        for seed in seeds:
            drawn = draw(np.random.default_rng(seed), LENGTH_S)
            signal = condition(drawn.signal + quiet_background(seed, LENGTH_S))
            found, sorter = detect(signal), Sorter(RATE_HZ, mains_hz="off")
            named += any(each.kind == ARTEFACT for each in found)
            wrong += any(each.kind != ARTEFACT for each in found)
            units.update(_own_units(sorter, sorter.push(signal).firings, found, drawn))
        print(f"| {name} | {named} | {wrong} | {units[False]} of {units.total()} |")


def _duration_errors_ms(kind: str, found: list[Discharge], drawn: Drawn) -> list[float]:
    """Return the error of each duration, or NaN where none is given."""
    if kind == "insertion" or drawn.potential is None:
        return []
    true_ms = true_duration_ms(kind, drawn.potential)
    return [(each.duration_ms or np.nan) - true_ms for each in found if each.kind == kind]


def _unit_kinds(sorter: Sorter, firings: list[Firing], found: list[Discharge]) -> list[str]:
    """Return the kind of each sorted unit that has enough firings to count."""
    trains = ([each.time_s for each in firings if each.unit == one.unit] for one in sorter.units())
    return [kind_of_unit(train, found) or "motor_unit" for train in trains if len(train) >= 10]


def _own_units(
    sorter: Sorter, firings: list[Firing], found: list[Discharge], drawn: Drawn
) -> list[bool]:
    """Say whether each sorted unit that follows the drawn discharge is taken for one."""
    trains = ([each.time_s for each in firings if each.unit == one.unit] for one in sorter.units())
    truth = Discharge(
        number=0,
        kind="complex_repetitive",
        start_s=0,
        end_s=LENGTH_S,
        count=0,
        amplitude=0,
        times_s=drawn.times_s.tolist(),
    )
    own = (train for train in trains if len(train) >= 10 and kind_of_unit(train, [truth]))
    return [bool(kind_of_unit(train, found)) for train in own]


def _spans(kind: str, drawn: Drawn) -> list[tuple[float, float]]:
    if kind == "fasciculation":
        return [(time_s, time_s) for time_s in drawn.times_s]
    return [(drawn.times_s[0], drawn.times_s[-1])]


def _meets(found: Discharge, kind: str, span: tuple[float, float]) -> bool:
    return found.kind == kind and found.start_s < span[1] + 0.02 and found.end_s > span[0] - 0.02


def _named_by(signal: np.ndarray, time_s: float) -> bool:
    return any(
        each.kind in DENERVATION for each in Detector().push(signal[: int(time_s * RATE_HZ)])
    )


def picture(found: Found, path: Path) -> None:
    """Draw each finding's potential, with its evidence."""
    from matplotlib.figure import Figure

    pairs = [(name, each) for name, record in found.items() for each in record]
    rows = -(-len(pairs) // 7)
    figure = Figure(figsize=(21, 2.1 * rows), layout="tight")
    for axes, (name, each) in zip(figure.subplots(rows, 7).flat, pairs, strict=False):
        axes.plot(
            (np.arange(len(each.waveform)) - each.spike_index) * 1000 / each.waveform_rate_hz,
            each.waveform,
            lw=0.7,
        )
        rhythm = f", {each.rate_hz:.1f} Hz, {each.interval_change or 0:.1%}" if each.rate_hz else ""
        axes.set_title(
            f"{name} {each.start_s:.1f} s\n{each.kind} ×{each.count}{rhythm}", fontsize=9
        )
    figure.savefig(path, dpi=80)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(3000, 3060), metavar=("FROM", "TO"))
    parser.add_argument("--only", choices=("real", "simulated"))
    parser.add_argument("--picture", type=Path)
    arguments = parser.parse_args()
    if arguments.only != "simulated":
        found = real()
        voluntary()
        if arguments.picture:
            picture(found, arguments.picture)
    if arguments.only != "real":
        simulated(range(*arguments.seeds))
        machines(range(*arguments.seeds))


if __name__ == "__main__":
    main()
