import json
import shutil
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

from rt.cli import main
from rt.screening.classifiers import CLASSIFIERS
from rt.screening.features import FEATURE_SETS
from rt.screening.presets import PRESETS

SURFACE = ["--profile", "surface"]
HEADER = "file,subject,label,level"
LABELS = {"full": 1, "sparse": 3, "<b>sparser": 5}  # the power to which noise is raised


@pytest.fixture
def run(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["screen", *map(str, arguments)])
        return stop.value.code or 0, *capsys.readouterr()

    return run


@pytest.fixture
def rows(tmp_path, monkeypatch):
    """Six subjects in each of three classes, each at two levels, listed in labels.csv."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    rows = []
    for subject, label in enumerate([*LABELS] * 6):
        for level in 30, 100:
            samples = np.clip(rng.normal(size=5000), -3, 3) ** LABELS[label] * level
            soundfile.write(f"{subject}-{level}.wav", samples, 1000, "FLOAT")
            rows.append(f"{subject}-{level}.wav,S{subject},{label},{level}")
    write(tmp_path / "labels.csv", rows)
    return rows


def write(path, rows, header=HEADER):
    path.write_text("\n".join([header, *rows]))


def test_evaluate_counts_subjects_and_prints_json(run, rows):
    code, out, _ = run("evaluate", "labels.csv", "--json", *SURFACE)
    result = json.loads(out)
    assert code == 0 and result["balanced_accuracy"] > 0.9
    assert np.sum(result["confusion"]) == 18
    pooled = json.loads(run("evaluate", "labels.csv", "--json", "--against", "full", *SURFACE)[1])
    assert {name: c["subjects"] for name, c in pooled["classes"].items()} == {
        "full": 6,
        "not full": 12,
    }


def test_a_copy_of_a_recording_under_another_subject_is_pointed_out(run, rows):
    shutil.copy("0-30.wav", "3-30.wav")
    code, _, err = run("evaluate", "labels.csv", "--features", "ar", "--classifier", "fisher")
    assert code == 0 and err.count("the same signal") == 1 and "Subjects S0 and S3 have" in err


def test_a_second_table_is_the_test_set_and_the_page_shows_the_map(run, rows, tmp_path):
    write(tmp_path / "a.csv", rows[:18])
    spreadsheet = "\r\n".join(["File;Subject;Label;Level", *rows[18:], ";;;"]).replace(",", ";")
    (tmp_path / "b.csv").write_bytes(spreadsheet.encode("utf-16"))
    options = ["--test", "b.csv", "--classifier", "kohonen", "--report", "page.html", *SURFACE]
    code, out, _ = run("evaluate", "a.csv", *options)
    assert code == 0 and "on 9 subjects, trained on 9 other subjects" in out
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.count('aria-label="ROC of') == 3 and "<b>sparser" not in page
    picture = ElementTree.fromstring(page[page.rindex("<svg") : page.rindex("</svg>") + 6])
    assert (len(picture.findall("rect")), len(picture.findall("circle"))) == (36, 9)


def test_a_trained_model_labels_new_subjects_or_abstains(run, rows, tmp_path):
    write(tmp_path / "labels.csv", rows[:-2])
    assert run("train", "labels.csv", "--out", "model.json", *SURFACE)[0] == 0
    soundfile.write("tone.wav", np.sin(np.arange(5000)), 1000, "FLOAT")
    soundfile.write("tone2.wav", np.sin(np.arange(5000)), 1000, "FLOAT")
    write(
        tmp_path / "new.csv", [*rows[-2:], "0-30.wav,S17,,70", "tone.wav,T,,30", "tone2.wav,T,,100"]
    )
    known, tone = json.loads(run("predict", "model.json", "new.csv", "--json")[1])
    assert (known["subject"], known["label"]) == ("S17", "<b>sparser")
    assert tone["label"] is None and "unlike" in tone["abstention"]
    text = run("predict", "model.json", "new.csv")[1]
    assert "Abstains" in text and "Balanced accuracy" in text
    code, _, err = run("predict", "model.json", "0-30.wav")
    assert code == 2 and "levels of effort of each subject: 30, 100" in err


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda rows: [*rows, "gone.wav,S0,full,30"], SURFACE, "no such file: gone.wav"),
        (lambda rows: rows[:16], SURFACE, "'<b>sparser' has 2"),
        (lambda rows: rows[:2], SURFACE, "Every subject is 'full'"),
        (lambda rows: [], SURFACE, "lists no recordings"),
        (lambda rows: rows[1:], SURFACE, "Subject S0 has the levels [100]"),
        (lambda rows: [*rows, "0-30.wav,S99,full,30"], SURFACE, "is on line 2 too"),
        (lambda rows: [*rows, "fast.wav,S0,sparse,30"], SURFACE, "S0 is both"),
        (lambda rows: [*rows, "fast.wav,,full,30"], SURFACE, "line 38: the subject is empty"),
        (lambda rows: [*rows, "fast.wav,S0,full,hard"], SURFACE, "'hard' is no effort"),
        (lambda rows: [*rows, "fast.wav,S0,full,30"], SURFACE, "Mixed profiles"),
        (list, [], "give --profile surface"),
        (list, ["--preset", "subasi-2006", *SURFACE], "are for needle EMG"),
        (list, ["--preset", "best"], "Choose from default"),
        (list, ["--against", "normal"], "No subject is labelled 'normal'"),
        (list, ["--test", "labels.csv"], "is in both tables"),
        (list, ["--report", "labels.csv"], "would overwrite"),
        (list, ["--report", "0-30.wav"], "would overwrite"),
        (lambda rows: [*rows, "fast.wav,s 0,full,30"], SURFACE, "are 'S0' and 's 0' one subject?"),
        (list, ["--report", "nowhere/page.html"], "cannot be written"),
    ],
)
def test_bad_input_is_refused_by_name(run, rows, tmp_path, change, options, cause):
    soundfile.write("fast.wav", np.ones(100), 20_000)
    write(tmp_path / "labels.csv", change(rows))
    code, out, err = run("evaluate", "labels.csv", *options)
    assert (code, out) == (2, "")
    assert cause in err.splitlines()[-1]


def test_the_help_names_every_choice(run):
    text = "".join(run("train", "--help")[1].split())
    assert all(name in text for name in [*PRESETS, *FEATURE_SETS, *CLASSIFIERS])
