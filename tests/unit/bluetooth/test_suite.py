import socket

import pytest
from processes import sets

from rig.evidence.limits import Limits

REQUIREMENTS = {requirement.id for requirement in Limits() if requirement.id.startswith("BC-")}


def test_it_passes_at_the_real_default_baud_rate_on_a_noisy_radio(rig_run):
    noisy = sets("bluecore.baud=115200", "radio.bit_error_rate=1e-4", "radio.packets=dm")
    assert rig_run("bluecore", "--seed", 5, *noisy).requirements("passed") == REQUIREMENTS


def test_the_throughput_plot_shows_what_127_octets_cost(rig_run):
    test = rig_run("bluecore", "--", "-k", "throughput").tests["test_throughput"]
    (panel,) = test["steps"][-1]["attachments"][0]["panels"]
    rates = dict(zip(panel["x"], panel["y"], strict=True))
    cost = next(m["value"] for m in test["measurements"] if m["name"] == "cost of 127 octets")
    assert cost == pytest.approx(100 * (1 - rates[127] / max(rates.values())))
    assert 127 in panel["marks"].values()
    assert rates[32] < rates[64] < rates[127] < rates[330]


@pytest.mark.parametrize("via", ["incoming", "outgoing"])
def test_with_a_port_of_the_system_what_it_cannot_do_is_not_run(rig_run, via):
    result = rig_run("bluecore", *sets(f"spp_peer.via={via}"))
    assert not result.requirements("failed") | result.requirements("broken"), result.out
    assert {"BC-BCSP-03", "BC-BCSP-06", "BC-RFC-01"} <= result.requirements("passed")
    assert {"BC-DM-01", "BC-SEC-02", "BC-RFC-03", "BC-SPD-01"} <= result.requirements("not run")
    assert not {"BC-DM-01", "BC-SEC-02", "BC-SPD-01"} & result.requirements("passed")


def test_a_table_beside_the_bench_file_renumbers_host_and_model(rig_run, tmp_path):
    (lab := tmp_path / "lab").mkdir()
    (lab / "ours.toml").write_text("[primitives]\nRFC_REGISTER_REQ = 0x77")
    (lab / "bench.toml").write_text('[bluecore]\nprimitives = "ours.toml"')
    result = rig_run("--bench", lab / "bench.toml", "--", "-k", "test_address")
    transcript = result.folder / result.tests["test_address"]["attachments"][0]["path"]
    assert result.status == 0
    assert " 77 00 00 80 " in transcript.read_text()


def test_an_absent_module_falls_back_and_a_silent_one_fails(rig_run, closed_port, silent_port):
    absent = rig_run(
        "bluecore", *sets(f"bluecore.port=socket://127.0.0.1:{closed_port}"), "--", "-k", "firmware"
    )
    assert (absent.status, absent.record["simulated"]) == (0, True)
    assert "the whole bluecore loop runs on models" in absent.out
    silent = rig_run("bluecore", *sets(f"bluecore.port={silent_port}"), "--", "-k", "firmware")
    assert (silent.status, silent.tests["test_firmware_and_chip"]["outcome"]) == (1, "failed")
    assert "did not establish BCSP" in silent.out


@pytest.fixture
def silent_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"socket://127.0.0.1:{listener.getsockname()[1]}"


@pytest.mark.parametrize(
    ("override", "complaint"),
    [
        ("bluecore.window=9", "bluecore.window"),
        ("bluecore.parity=odd", "Choose from: even, none"),
        ("bluecore.primitives=gone.toml", "cannot read the table of primitives"),
        ("spp_peer.bd_addr=12:34", "not a Bluetooth address"),
        ("spp_peer.pin=12345678901234567", "1 to 16 octets"),
        ("spp_peer.frame_size=9", "spp_peer.frame_size"),
        ("radio.emi=gone.txt", "cannot read the EMI script"),
        ("radio.bit_error_rate=2", "out of range"),
    ],
)
def test_a_bad_setting_is_refused_before_any_test(rig_run, override, complaint):
    result = rig_run("bluecore", *sets(override))
    assert (result.status, complaint in result.err, "Traceback" in result.err) == (2, True, False)


def test_the_monitor_pairs_with_a_pin_and_forwards_through_interference(rig_run):
    noisy = sets("monitor.pin=0000", "radio.emi=example")
    assert rig_run("pa_monitor", *noisy, "--", "-k", "replay or link_loss").status == 0
