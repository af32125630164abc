# This workflow has not been run yet. docs/development.md lists the platforms that have been.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, python: "3.11" }
          - { os: ubuntu-24.04, python: "3.14" }
          - { os: ubuntu-24.04-arm, python: "3.13" }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: sh .ci/run

  macos-and-windows:
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        os: [macos-latest, windows-latest]
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python -m pip install --editable ".[demo,eval,test]"
      - name: Released streams, compiled kernels, and both decoders
        run: >-
          python -m pytest tests/test_released.py tests/test_twins.py tests/test_reference.py
          tests/saabcodec/test_native.py tests/saabdec/test_conformance.py tests/saabenc/test_round_trips.py
      - name: The installed commands, through a pipe
        shell: bash
        run: |
          saabdec tests/released/dct.v1.saab -o - | saabenc - -o - --recon recon.yuv | saabdec - -o decoded.yuv
          cmp recon.yuv decoded.yuv
      - name: All tests
        continue-on-error: true # some of them use POSIX signals, links and permissions
        run: python -m pytest
