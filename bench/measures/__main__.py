"""Whether MUAP durations repeat and are right, and what the rule for counting MUAPs does.

Give a table of file,subject,label, or a folder of needle recordings at a steady, slight effort.
"""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path

from bench.measures import groups, halves, known
from bench.measures.records import list_subjects, read_recordings, sort_trains
from drivers.errors import InputError
from rt.measures.versions import MEASURES_VERSION, MEASURING_RULES

STUDY = Path("clinical-copenhagen-more", "study.csv")


def print_table(title: str, headings: str, rows: Iterable[list[str]]) -> None:
    """Print Markdown."""
    print(f"\n{title}\n\n| {headings} |\n{'|---' * (headings.count('|') + 1)}|")
    for row in rows:
        print("|", " | ".join(row), "|")


def gather(path: Path, version: int) -> tuple[list[groups.Person], list[known.Known]]:
    """Sort every record three times: whole, in halves, and with a known unit added."""
    people: list[groups.Person] = []
    added: list[known.Known] = []
    for subject in list_subjects(path):
        recordings, units, pairs = read_recordings(subject), [], []
        for recording in recordings:
            whole = sort_trains(recording.samples, recording.rate_hz, version)
            units += [train.unit for train in whole.values()]
            pairs += halves.pair_halves(recording, whole, version)
            added.append(known.add_and_measure(recording, len(added), version))
        if recordings:
            people.append(groups.Person(subject.name, subject.label, len(recordings), units, pairs))
            print(f"{subject.name}: {len(units)} units", file=sys.stderr)
    if not people:
        raise InputError(f"{path}: no recording in µV was found.")
    return people, added


def report(people: list[groups.Person], added: list[known.Known], apart: list[str]) -> None:
    """Print the tables."""
    parts = {
        "All": people,
        **{
            label: [p for p in people if p.label == label]
            for label in sorted({p.label for p in people})
        },
        ", ".join(apart): [person for person in people if person.name in apart],
    }
    print_table(
        "The two halves of a record, for counted units with 20 firings in each.",
        "Subjects | Records | Units per record | Mean difference, ms | Over 2 ms, % | Correlation"
        " | Targets",
        (
            halves.repeatability_row(
                name,
                [pair for person in part for pair in person.pairs if pair.counted],
                sum(person.records for person in part),
            )
            for name, part in parts.items()
            if name and part
        ),
    )
    print_table(
        "A known unit, added to each record.",
        "Ends | True duration, ms | Found | Mean error, ms | Mean absolute error, ms"
        " | Error of amplitude, % | Phases right, %",
        known.bias_rows(added),
    )
    print_table(
        "Counted units: the mean ± SD of the subjects' means.",
        " | ".join(["Group", "Subjects", "Units", *groups.COLUMNS]),
        groups.group_rows(people),
    )
    print(f"\nUnits: {groups.reasons(people)}.")
    if sum(person.label == groups.HEALTHY for person in people) >= 3:
        print_table(
            "Rules for counting, and each subject's median size index against the controls' 2 SD.",
            "Rule | Units per record | Over 2 ms, % | Controls' amplitude, µV"
            " | Subjects under 20 MUAPs | Controls within | Myopathic below | Neurogenic above",
            groups.rule_rows(people),
        )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.measures", description=__doc__)
    parser.add_argument("recordings", type=Path, nargs="?", help=f"by default DATA/{STUDY}")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--plot", type=Path, help="draw the worst cases into this PNG file")
    parser.add_argument("--apart", nargs="+", default=[], help="subjects for a row of their own")
    parser.add_argument("--version", type=int, choices=MEASURING_RULES, default=MEASURES_VERSION)
    options = parser.parse_args()
    try:
        people, added = gather(options.recordings or options.data / STUDY, options.version)
    except InputError as error:
        sys.exit(str(error))
    report(people, added, options.apart)
    if options.plot:
        pairs = [pair for person in people for pair in person.pairs if pair.counted]
        halves.plot_worst(pairs, options.plot)


if __name__ == "__main__":
    main()
