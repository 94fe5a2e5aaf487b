"""How well the editor works: `python -m bench.editing [refit] [doubts] [speed] [opening]`."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from bench.accuracy.recordings import DATA
from bench.editing.cases import Recording, recordings
from bench.editing.speed import editing_times, opening_times
from bench.editing.trials import mended, refitted

NAMES = "refit", "doubts", "speed", "opening"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(NAMES)}")
    parser.add_argument(
        "--data", type=Path, default=DATA, help="with annotated/, simulated/, arrays/"
    )
    parser.add_argument("--more", type=Path, help="another folder of needle records with truth")
    options = parser.parse_args()
    sets = {name: [*recordings(options.data / name)] for name in ("annotated", "simulated")}
    sets["grid"] = [*recordings(options.data / "arrays", "--profile", "array")]
    sets |= {options.more.name: [*recordings(options.more)]} if options.more else {}
    for name in options.names or NAMES:
        with tempfile.TemporaryDirectory() as scratch:
            if name == "opening":
                opening_times(Path(scratch))
            elif name == "speed":
                editing_times(sets["grid"][0], Path(scratch))
            else:
                for title, own in sets.items():
                    print(
                        title,
                        (_refit if name == "refit" else _doubts)(own, Path(scratch)),
                        flush=True,
                    )


def _refit(own: list[Recording], scratch: Path) -> str:
    before, after = np.transpose([pair for one in own for pair in refitted(one, scratch, seed=7)])
    reached = f"{np.sum(after >= 0.93)} of {len(after)} units reach 0.93"
    return f"from {before.mean():.3f} to {after.mean():.3f}, worst {after.min():.2f}; {reached}"


def _doubts(own: list[Recording], scratch: Path) -> str:
    found = [mended(one, one.analyze(scratch)) for one in own]
    places, errors, reached, made = np.sum([one[:4] for one in found], axis=0)
    before, after = (np.mean(np.concatenate([one[n] for one in found])) for n in (4, 5))
    counts = f"{places} places reach {reached} of {errors} errors, and make {made}"
    return f"{counts}; from {before:.3f} to {after:.3f}"


if __name__ == "__main__":
    main()
