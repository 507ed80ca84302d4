name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  checks:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    container:
      # Debian, whose packages .ci/run installs, with the oldest supported Python. uv fetches the newest.
      image: python:3.11-bookworm
      # The fault tests leave orphans to reap, and cut networks in namespaces of their own.
      options: --init --privileged
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the last check installs from a clone of this checkout
          persist-credentials: false
      - run: git config --global --add safe.directory '*'
      - run: .ci/run
