"""What the PA and DP decoders share: FDL frames, and how they are annotated."""

import sigrokdecode as srd

END_OCTET = 0x16
LONGEST_FRAME = 255
UNCHECKED = (0xDC, 0xE5)

_BODY_LENGTHS = {0x10: 4, 0xA2: 12, 0xDC: 3, 0xE5: 1}
_REQUESTS = {3: "SDA", 4: "SDN", 5: "SDA", 6: "SDN", 9: "FDL status", 12: "SRD", 13: "SRD"}
_REPLIES = {0: "OK", 1: "UE", 2: "RR", 3: "RS", 8: "DL", 9: "NR", 10: "DH", 12: "RDL", 13: "RDH"}
_SERVICES = {
    51: "DP-V1",
    55: "Set_Slave_Add",
    56: "Rd_Inp",
    57: "Rd_Outp",
    58: "Global_Control",
    59: "Get_Cfg",
    60: "Slave_Diag",
    61: "Set_Prm",
    62: "Chk_Cfg",
}
_FIELD, _TELEGRAM, _DAMAGED, _MEANING = range(4)


def body_length(head: bytes) -> int:
    """Up to the last data octet. 0 if no frame starts so; the least possible if it is too early."""
    if head[0] in _BODY_LENGTHS:
        return _BODY_LENGTHS[head[0]]
    length = head[1] if len(head) > 1 else 4
    fits = 4 <= length <= 249 and bytes([0x68, length, length, 0x68]).startswith(head[:4])
    return 4 + length if fits else 0


def structure_error(octets: bytes, trailer_length: int) -> str:
    if octets and octets[0] != 0x68 and octets[0] not in _BODY_LENGTHS:
        return "unknown start octet"
    fits = octets and body_length(octets) and len(octets) == body_length(octets) + trailer_length
    return "" if fits else "length"


def _fields(body: bytes) -> "tuple[list[str], str]":
    """The name of each octet, and the frame in words."""
    if body[0] == 0xE5:
        return ["SC"], "short ack"
    names = ["SD", "LE", "LEr", "SD"] if body[0] == 0x68 else ["SD"]
    da, sa = body[len(names)], body[len(names) + 1]
    route = "{} to {}: ".format(sa & 0x7F, da & 0x7F)
    if body[0] == 0xDC:
        return ["SD", "DA", "SA"], route + "token"
    fc = body[len(names) + 2]
    names += ["DA", "SA", "FC"]
    saps = {}
    for name, address in (("DSAP", da), ("SSAP", sa)):
        extended = address & 0x80
        while extended and len(names) < len(body):
            extended, is_segment = body[len(names)] & 0x80, body[len(names)] & 0x40
            saps["segment" if is_segment else name] = body[len(names)] & 0x3F
            names.append("segment" if is_segment else name)
    text = (_REQUESTS if fc & 0x40 else _REPLIES).get(fc & 15, "FC {:02X}".format(fc))
    sap = saps.get("DSAP" if fc & 0x40 else "SSAP")
    if sap is not None:
        text += ", " + _SERVICES.get(sap, "SAP {}".format(sap))
    elif text in ("SRD", "DL", "DH"):
        text += ", Data_Exchange"
    return names + ["data"] * (len(body) - len(names)), route + text


class FdlDecoder(srd.Decoder):  # type: ignore[misc]  # The host provides it, without types.
    api_version = 3
    license = "unknown"
    inputs = ["logic"]
    outputs = ["profibus"]
    tags = ["Embedded/industrial"]
    channels = ({"id": "rx", "name": "RX", "desc": "The receiver's output"},)
    annotations = (
        ("field", "Field"),
        ("telegram", "Telegram"),
        ("damaged", "Damaged telegram"),
        ("meaning", "Meaning"),
    )
    annotation_rows = (
        ("fields", "Fields", (_FIELD,)),
        ("telegrams", "Telegrams", (_TELEGRAM, _DAMAGED)),
        ("meanings", "Meanings", (_MEANING,)),
    )

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.samplerate = 0

    def metadata(self, key: int, value: int) -> None:
        if key == srd.SRD_CONF_SAMPLERATE:
            self.samplerate = value

    def start(self) -> None:
        self.out_ann = self.register(srd.OUTPUT_ANN)
        self.out_python = self.register(srd.OUTPUT_PYTHON)

    def require_samplerate(self) -> None:
        if not self.samplerate:
            raise ValueError("Cannot decode without a sample rate.")

    def next_edge(self, deadline: "float | None") -> "int | None":
        """The level after the next edge, or None if sample `deadline` comes first."""
        conditions = [{0: "e"}]  # type: list[dict[object, object]]
        if deadline is not None:
            conditions.append({"skip": max(int(deadline) + 1 - self.samplenum, 1)})
        level = self.wait(conditions)[0]
        return int(level) if self.matched[0] else None

    def put_field(self, start: float, end: float, *texts: str) -> None:
        self.put(max(int(start), 0), int(end), self.out_ann, [_FIELD, list(texts)])

    def put_frame(
        self,
        span: "tuple[float, float]",
        octets: bytes,
        octet_spans: "list[tuple[float, float]]",
        trailer: "list[str]",
        error: str,
    ) -> None:
        """A stacked decoder gets ["TELEGRAM", (octets, error)], with "" for no error."""
        start, end = max(int(span[0]), 0), int(span[1])
        text = " ".join("{:02X}".format(octet) for octet in octets)
        names, meaning = ([], "") if error else _fields(octets[: body_length(octets)])
        names = [""] * len(octets) if error else names + trailer
        for (first, last), name, octet in zip(octet_spans, names, octets):
            value = "{:02X}".format(octet)
            self.put_field(first, last, (name + " " + value).strip(), value)
        if error:
            self.put(start, end, self.out_ann, [_DAMAGED, [error + ": " + text, error, "!"]])
        else:
            self.put(start, end, self.out_ann, [_TELEGRAM, [text]])
            self.put(start, end, self.out_ann, [_MEANING, [meaning, meaning.split(": ")[-1]]])
        self.put(start, end, self.out_python, ["TELEGRAM", (octets, error)])
