# NOT YET RUN. This was written without access to Windows, macOS or GitHub's runners, so it starts
# by hand only. Once it passes, add `push` and `pull_request` to `on`, and amend docs/how-it-works/limits.md.
name: Windows and macOS (not yet run)

on: workflow_dispatch

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    env:
      QT_QPA_PLATFORM: offscreen
      OMP_NUM_THREADS: "1"
      OPENBLAS_NUM_THREADS: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python -m pip install --editable ".[dev]"
      - name: Compile the sorter once, for all workers
        run: python -c "from rt.cli.compiling import compile_sorter; compile_sorter()"
      - run: python -m pytest -n 3 --dist worksteal
      - name: The one-line start
        if: runner.os == 'Windows'
        run: scripts\demo.cmd --headless --duration 5
        shell: cmd
