name: Smoke benchmark

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  smoke:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v7
      - run: rustup toolchain install stable --profile minimal
      - name: Repeat the baseline's experiment, and compare
        run: scripts/ci-smoke.sh results/smoke-baseline
        env:
          OUT: results/smoke
      - uses: actions/upload-artifact@v7
        if: always()
        with:
          name: smoke-result
          path: results/smoke
