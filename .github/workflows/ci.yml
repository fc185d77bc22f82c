name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 120
    # Debian, because Ubuntu's chromium package only installs a snap.
    container:
      image: node:20-bookworm
      # An init process reaps what the tests kill, and Chromium needs more shared memory than the default.
      options: --init --shm-size=1g
    steps:
      - uses: actions/checkout@v4
      # The workspace belongs to the runner's user, and the container runs as root.
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - run: .ci/run
