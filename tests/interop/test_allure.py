import os
import subprocess

import pytest

from rig.evidence.allure_html import find_allure


@pytest.fixture
def page(rig, tmp_path):
    if find_allure() is None:
        pytest.skip("needs Allure, which `make setup` installs where npm exists")
    result = rig("run", "--out", "run [1]", "--set", "name=</title><i>lab", "--", "-k", "polarity")
    assert result.status == 0
    return tmp_path / "run [1]/allure/index.html"


def test_the_report_is_one_file_without_analytics(page):
    assert list(page.parent.iterdir()) == [page]
    html = page.read_text(encoding="utf-8")
    assert "googletagmanager" not in html
    assert "gtag(" not in html
    assert "<i>lab" not in html


def test_chromium_shows_the_verdict_and_the_bench(page, program, tmp_path):
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    command = [
        program("chromium"),
        *["--headless", "--disable-gpu", "--no-first-run", *["--no-sandbox"] * as_root],
        *["--disable-background-networking", "--disable-component-update", "--disable-sync"],
        *["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND"],
        f"--user-data-dir={tmp_path / 'profile'}",
        "--virtual-time-budget=10000",
        "--dump-dom",
        page.as_uri(),
    ]
    shown = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    assert "PASSED (SIMULATED): 2 passed" in shown
    assert "MODEL: SIM 1, behavioural monitor and BlueCore01" in shown
