import base64
import json
import os
import re
import subprocess

import pytest

from rig.evidence.allure_html import find_allure

pytestmark = pytest.mark.skipif(
    find_allure() is None, reason="needs Allure, which `make setup` installs where npm exists"
)


@pytest.fixture
def page(rig, tmp_path):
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


def test_cases_stay_apart_with_their_history_and_categories(rig, tmp_path):
    (tmp_path / "test_cases.py").write_text(
        "import os, pytest\n@pytest.mark.parametrize('n', [0, 1, 2])\ndef test_n(n):\n"
        "    assert not os.path.exists('worse') or 1 / n == 1"
    )
    for folder, name in [("first", "lab"), ("elsewhere", "other"), ("second", "lab")]:
        rig("run", "test_cases.py", "--out", folder, "--set", f"name={name}")
        (tmp_path / "worse").touch()
    html = (tmp_path / "second/allure/index.html").read_text(encoding="utf-8")
    files = dict(re.findall(r"""d\(['"]([^'"]+\.json)['"], ?['"]([^'"]*)['"]\)""", html))
    tests = [json.loads(base64.b64decode(files[n])) for n in files if "test-results/" in n]
    assert sorted(
        (
            test["name"],
            [c["name"] for c in test["categories"]],
            [h["status"] for h in test["history"]],
        )
        for test in tests
    ) == [
        ("N [0]", ["Rig errors"], ["passed"]),
        ("N [1]", [], ["passed"]),
        ("N [2]", ["Device failures"], ["passed"]),
    ]
