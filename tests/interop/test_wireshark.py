import struct
import subprocess

import pytest
from captures import save_sr, uart_line

from rig import Telegram, pa
from rig.protocols.bluetooth.bcsp import Packet

DIAGNOSIS = Telegram(2, 5, 0x08, bytes.fromhex("020500FF806A"), dsap=62, ssap=60)
VALUE = Telegram(2, 5, 0x08, struct.pack(">fB", 21.5, 0x80))
SENT = [DIAGNOSIS, VALUE, Telegram.token(3, 2), Telegram.short_ack(), pa.damage(VALUE, "checksum")]


@pytest.fixture
def fields(program, rig, tmp_path):
    def shown(line, *names):
        rig("install", "wireshark", "--to", tmp_path)
        assert (
            rig("decode", save_sr(tmp_path / "a.sr", 1e6, rx=line), "--pcap", "a.pcap").status == 0
        )
        command = [
            program("tshark"),
            "-n",
            "-X",
            "lua_script:fieldrig.lua",
            "-r",
            "a.pcap",
            "-T",
            "fields",
        ]
        command += [f"-e{name}" for name in ("_ws.lua.error", *names)]
        rows = subprocess.run(
            command, capture_output=True, text=True, check=True
        ).stdout.splitlines()
        return [" ".join(row.split()) for row in rows]

    return shown


@pytest.mark.parametrize("bus", ["pa", "dp"])
def test_profibus(fields, bus):
    line = pa.waveform(SENT).logic() if bus == "pa" else uart_line([t.rs485 for t in SENT], 19200)
    names = [f"profibus.{name}" for name in ("sd", "sa", "da", "service", "ident", "pa.value")]
    assert fields(line, *names, "fieldrig.error") == [
        "0x68 5 2 Slave_Diag 0x806a",
        "0x68 5 2 Data_Exchange" + " 21.5" * (bus == "pa"),
        "0xdc 2 3",
        "0xe5",
        "CRC" if bus == "pa" else "FCS",
    ]


def test_bcsp(fields):
    packets = [
        Packet(1, bytes.fromhex("DADCEDED"), has_crc=False),
        Packet(9, bytes(300), True, 3, 4),
    ]
    line = uart_line([packet.framed() for packet in packets], 115200, gap_bits=1152)
    rows = fields(line, "_ws.col.Info", "bcsp.length", "bcsp.seq", "bcsp.ack", "frame.time_epoch")
    assert rows[0] == "SYNC 4 0 0 0.010000000"
    assert rows[1].startswith("RFCOMM 300 3 4")
