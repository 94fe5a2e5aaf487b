from scripts.reference.pages import FOLDER, PAGES, renewed

for name in PAGES:
    (FOLDER / name).write_text(renewed(name), encoding="utf-8", newline="\n")
