name: fieldrig
on: [push, pull_request]

jobs:
  test:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Build the firmware
        run: |
          sudo apt-get install -y clang lld
          make
      - name: Install fieldrig
        # It is on no package index. Set this repository variable to the URL of its git or a wheel.
        env:
          FIELDRIG_SOURCE: ${{ vars.FIELDRIG_SOURCE }}
        run: pip install "fieldrig[firmware] @ ${FIELDRIG_SOURCE:?Set the repository variable FIELDRIG_SOURCE}"
      - run: npm install --global allure@3.18.0
      - run: rig run pa_monitor tests --bench bench.toml
      - uses: actions/upload-artifact@v4
        if: always()
        with:
          name: reports
          path: reports
