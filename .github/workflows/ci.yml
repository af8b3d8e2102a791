name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  checks:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm  # .ci/run installs the rest with apt
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      # With CI set, tests fail where the public files of docs/contributing.md are not in ../shared/data.
      # A hosted runner lacks them, so there those tests skip.
      - run: |
          [ -d ../shared/data ] || unset CI
          .ci/run
