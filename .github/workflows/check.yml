name: check

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-22.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: .ci/run

  windows-and-macos:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    env:
      PYTHONUTF8: "1"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install --constraint requirements.lock --editable ".[test]"
      - run: python -m pytest --numprocesses auto

  install:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      # PyInstaller bundles the X11 libraries only if they are there when it builds.
      - if: runner.os == 'Linux'
        run: >-
          sudo apt-get update && sudo apt-get install --yes --no-install-recommends fonts-dejavu-core
          libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon0 libxkbcommon-x11-0 libxcb-cursor0
          libxcb-icccm4 libxcb-image0 libxcb-keysyms1 libxcb-render-util0 libxcb-shape0
      - run: python -m pip install --upgrade pip hatchling
      - run: python packaging/check_install.py wheel sdist git
      - run: python packaging/check_install.py frozen --keep "${{ runner.temp }}/check"
      # An archive keeps the links and the permission to execute, which an uploaded folder loses.
      - run: tar -czf metdesk-${{ runner.os }}.tar.gz -C "${{ runner.temp }}/check/frozen/frozen" metdesk
      - uses: actions/upload-artifact@v4
        with:
          name: metdesk-${{ runner.os }}
          path: metdesk-${{ runner.os }}.tar.gz
