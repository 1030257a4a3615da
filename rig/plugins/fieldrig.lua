-- Shows the pcap files of `rig decode --pcap` field by field: PROFIBUS DP and PA, and BCSP.
-- A packet is a bus number, the decoder's error text and the channel's name (each after its
-- length), and the frame. The link type is USER0.

local DP, PA, BCSP = 1, 2, 3
local HEX, DEC = base.HEX, base.DEC

local capture = Proto("fieldrig", "fieldrig capture")
local profibus = Proto("profibus", "PROFIBUS")
local bcsp = Proto("bcsp", "BlueCore Serial Protocol")

local kinds = {
    [0x10] = "no data", [0x68] = "variable", [0xA2] = "fixed", [0xDC] = "token", [0xE5] = "short ack",
}
local requests = {
    [0] = "time event", [3] = "SDA low", [4] = "SDN low", [5] = "SDA high", [6] = "SDN high",
    [7] = "MSRD", [9] = "FDL status", [12] = "SRD low", [13] = "SRD high", [14] = "ident",
    [15] = "LSAP status", [10] = "IDF",
}
local replies = {
    [0] = "OK", [1] = "UE", [2] = "RR", [3] = "RS", [8] = "DL", [9] = "NR", [10] = "DH",
    [12] = "RDL", [13] = "RDH",
}
local station_types = { [0] = "slave", "master not ready", "master ready", "master in ring" }
local services = {
    [49] = "DP-V1 resource manager", [50] = "DP-V1 alarm", [51] = "DP-V1", [54] = "master to master",
    [55] = "Set_Slave_Add", [56] = "Rd_Inp", [57] = "Rd_Outp", [58] = "Global_Control",
    [59] = "Get_Cfg", [60] = "Slave_Diag", [61] = "Set_Prm", [62] = "Chk_Cfg",
}
local qualities = { [0] = "bad", "uncertain", "good", "good (cascade)" }
local limits = { [0] = "none", "low", "high", "constant" }
local channels = {
    [0] = "ACK", "LINK", "BCCMD", "HQ", "DM", "HCI", "ACL", "SCO", "L2CAP", "RFCOMM", "SDP",
    [12] = "DFU", [13] = "VM",
}
local link_messages = {
    DADCEDED = "SYNC", ACAFEFEE = "SYNC-RESP", ADEFACED = "CONF", DEADD0D0 = "CONF-RESP",
}

local c = {
    bus = ProtoField.uint8("fieldrig.bus", "Bus", DEC, { "DP", "PA", "BCSP" }),
    error = ProtoField.string("fieldrig.error", "Damaged"),
    channel = ProtoField.string("fieldrig.channel", "Channel"),
    octets = ProtoField.bytes("fieldrig.octets", "Octets"),
}
local damaged = ProtoExpert.new(
    "fieldrig.damaged", "Damaged frame", expert.group.MALFORMED, expert.severity.ERROR)
capture.fields, capture.experts = c, { damaged }

local p = {
    sd = ProtoField.uint8("profibus.sd", "Start octet", HEX, kinds),
    le = ProtoField.uint8("profibus.le", "Length", DEC),
    da = ProtoField.uint8("profibus.da", "Destination", DEC, nil, 0x7F),
    sa = ProtoField.uint8("profibus.sa", "Source", DEC, nil, 0x7F),
    fc = ProtoField.uint8("profibus.fc", "Function code", HEX),
    fcb = ProtoField.bool("profibus.fcb", "Frame count bit", 8, nil, 0x20),
    fcv = ProtoField.bool("profibus.fcv", "Frame count bit valid", 8, nil, 0x10),
    request = ProtoField.uint8("profibus.request", "Request", DEC, requests, 0x0F),
    station = ProtoField.uint8("profibus.station", "Station type", DEC, station_types, 0x30),
    reply = ProtoField.uint8("profibus.reply", "Reply", DEC, replies, 0x0F),
    segment = ProtoField.uint8("profibus.segment", "Segment", DEC, nil, 0x3F),
    dsap = ProtoField.uint8("profibus.dsap", "Destination SAP", DEC, nil, 0x3F),
    ssap = ProtoField.uint8("profibus.ssap", "Source SAP", DEC, nil, 0x3F),
    service = ProtoField.string("profibus.service", "Service"),
    data = ProtoField.bytes("profibus.data", "Data"),
    ident = ProtoField.uint16("profibus.ident", "Ident number", HEX),
    master = ProtoField.uint8("profibus.diag.master", "Master", DEC),
    factor = ProtoField.uint8("profibus.prm.watchdog_factor", "Watchdog factor", DEC),
    min_tsdr = ProtoField.uint8("profibus.prm.min_tsdr", "Min Tsdr", DEC),
    group = ProtoField.uint8("profibus.group", "Groups", HEX),
    value = ProtoField.float("profibus.pa.value", "PA value"),
    status = ProtoField.uint8("profibus.pa.status", "PA status", HEX),
    quality = ProtoField.uint8("profibus.pa.quality", "Quality", DEC, qualities, 0xC0),
    limit = ProtoField.uint8("profibus.pa.limit", "Limit", DEC, limits, 0x03),
    fcs = ProtoField.uint8("profibus.fcs", "Checksum", HEX),
    ed = ProtoField.uint8("profibus.ed", "End octet", HEX),
    crc = ProtoField.uint16("profibus.crc", "CRC", HEX),
}

-- Makes a field of each named bit, and returns a function that adds them all to a tree.
local function flags(prefix, width, names)
    local made = {}
    for _, entry in ipairs(names) do
        local key = prefix .. "." .. entry[2]:lower():gsub("%W", "_")
        p[key] = ProtoField.bool("profibus." .. key, entry[2], width, nil, entry[1])
        made[#made + 1] = p[key]
    end
    return function(tree, range)
        for _, field in ipairs(made) do tree:add(field, range) end
    end
end

local add_diagnosis = flags("diag", 24, {
    { 0x010000, "Non-existent" }, { 0x020000, "Not ready" }, { 0x040000, "Configuration fault" },
    { 0x080000, "Extended diagnosis" }, { 0x100000, "Not supported" },
    { 0x200000, "Invalid response" }, { 0x400000, "Parameter fault" }, { 0x800000, "Master lock" },
    { 0x000100, "Needs parameters" }, { 0x000200, "Static diagnosis" }, { 0x000800, "Watchdog on" },
    { 0x001000, "Freeze" }, { 0x002000, "Sync" }, { 0x008000, "Deactivated" }, { 0x000080, "Overflow" },
})
local add_parameters = flags("prm", 8, {
    { 0x80, "Lock" }, { 0x40, "Unlock" }, { 0x20, "Sync" }, { 0x10, "Freeze" }, { 0x08, "Watchdog on" },
})
local add_controls = flags("control", 8, {
    { 0x02, "Clear" }, { 0x04, "Unfreeze" }, { 0x08, "Freeze" }, { 0x10, "Unsync" }, { 0x20, "Sync" },
})
profibus.fields = p

local b = {
    reliable = ProtoField.bool("bcsp.reliable", "Reliable", 8, nil, 0x80),
    has_crc = ProtoField.bool("bcsp.has_crc", "Has a CRC", 8, nil, 0x40),
    ack = ProtoField.uint8("bcsp.ack", "Ack", DEC, nil, 0x38),
    seq = ProtoField.uint8("bcsp.seq", "Seq", DEC, nil, 0x07),
    channel = ProtoField.uint8("bcsp.channel", "Channel", DEC, channels, 0x0F),
    length = ProtoField.uint16("bcsp.length", "Length", DEC, nil, 0xFFF0),
    checksum = ProtoField.uint8("bcsp.checksum", "Header checksum", HEX),
    payload = ProtoField.bytes("bcsp.payload", "Payload"),
    crc = ProtoField.uint16("bcsp.crc", "CRC", HEX),
}
bcsp.fields = b

local function add_data(tree, data, service, is_request, bus)
    local size = data:len()
    tree = tree:add(p.data, data)
    if service == "Slave_Diag" and not is_request and size >= 6 then
        add_diagnosis(tree, data(0, 3))
        tree:add(p.master, data(3, 1))
        tree:add(p.ident, data(4, 2))
    elseif service == "Set_Prm" and size >= 7 then
        add_parameters(tree, data(0, 1))
        tree:add(p.factor, data(1, 1))
        tree:add(p.factor, data(2, 1))
        tree:add(p.min_tsdr, data(3, 1))
        tree:add(p.ident, data(4, 2))
        tree:add(p.group, data(6, 1))
    elseif service == "Global_Control" and size == 2 then
        add_controls(tree, data(0, 1))
        tree:add(p.group, data(1, 1))
    elseif service == "Data_Exchange" and bus == PA and size % 5 == 0 then
        for at = 0, size - 5, 5 do
            tree:add(p.value, data(at, 4))
            local status = tree:add(p.status, data(at + 4, 1))
            status:add(p.quality, data(at + 4, 1))
            status:add(p.limit, data(at + 4, 1))
        end
    end
end

-- Adds one address's extension octets. Returns its SAP, if any, and where they end.
local function add_extension(tree, frame, at, stop, address, field)
    local more, sap = address >= 0x80, nil
    while more and at < stop do
        local octet = frame(at, 1)
        local is_segment = octet:bitfield(1, 1) == 1
        tree:add(is_segment and p.segment or field, octet)
        if not is_segment then sap = octet:bitfield(2, 6) end
        more, at = octet:bitfield(0, 1) == 1, at + 1
    end
    return sap, at
end

local function add_content(tree, frame, at, stop, bus)
    local da, sa, fc = frame(at, 1):uint(), frame(at + 1, 1):uint(), frame(at + 2, 1)
    local is_request = fc:bitfield(1, 1) == 1
    local code = tree:add(p.fc, fc)
    for _, field in ipairs(is_request and { p.fcb, p.fcv, p.request } or { p.station, p.reply }) do
        code:add(field, fc)
    end
    local name = (is_request and requests or replies)[fc:bitfield(4, 4)] or "unknown function"
    local dsap, after = add_extension(tree, frame, at + 3, stop, da, p.dsap)
    local ssap, first = add_extension(tree, frame, after, stop, sa, p.ssap)
    local sap = ssap
    if is_request then sap = dsap end
    local exchanges = name:find("SRD") or name == "DL" or name == "DH"
    local service = sap and (services[sap] or "SAP " .. sap) or (exchanges and "Data_Exchange")
    if service then tree:add(p.service, service):set_generated() end
    if first < stop then add_data(tree, frame(first, stop - first), service, is_request, bus) end
    return service and name .. ", " .. service or name
end

local function dissect_profibus(frame, pinfo, root, bus)
    local tree, kind = root:add(profibus, frame), frame(0, 1):uint()
    local unchecked = bus == DP and (kind == 0xDC or kind == 0xE5)
    local at, stop, info = 1, frame:len() - (unchecked and 0 or 2), kinds[kind]
    tree:add(p.sd, frame(0, 1))
    if kind == 0x68 then
        tree:add(p.le, frame(1, 1))
        at = 4
    end
    if kind ~= 0xE5 then
        tree:add(p.da, frame(at, 1))
        tree:add(p.sa, frame(at + 1, 1))
        pinfo.cols.dst = tostring(frame(at, 1):bitfield(1, 7))
        pinfo.cols.src = tostring(frame(at + 1, 1):bitfield(1, 7))
        if kind ~= 0xDC then info = add_content(tree, frame, at, stop, bus) end
    end
    if bus == PA then
        tree:add(p.crc, frame(stop, 2))
    elseif not unchecked then
        tree:add(p.fcs, frame(stop, 1))
        tree:add(p.ed, frame(stop + 1, 1))
    end
    return info
end

local function dissect_bcsp(frame, root)
    local tree = root:add(bcsp, frame)
    for _, field in ipairs({ b.reliable, b.has_crc, b.ack, b.seq }) do tree:add(field, frame(0, 1)) end
    tree:add(b.channel, frame(1, 1))
    tree:add_le(b.length, frame(1, 2))
    tree:add(b.checksum, frame(3, 1))
    local has_crc = frame(0, 1):bitfield(1, 1) == 1
    local size = frame:len() - 4 - (has_crc and 2 or 0)
    local info = channels[frame(1, 1):bitfield(4, 4)] or "unknown channel"
    if size > 0 then
        tree:add(b.payload, frame(4, size))
        info = info == "LINK" and link_messages[frame(4, size):bytes():tohex()] or info
    end
    if has_crc then tree:add(b.crc, frame(4 + size, 2)) end
    return info
end

function capture.dissector(packet, pinfo, root)
    local bus, error_size = packet(0, 1):uint(), packet(1, 1):uint()
    local name = packet(3 + error_size, packet(2 + error_size, 1):uint())
    local first = name:offset() + name:len()
    local tree = root:add(capture, packet(0, first))
    tree:add(c.bus, packet(0, 1))
    tree:add_packet_field(c.channel, name, ENC_UTF_8)
    if first < packet:len() then tree:add(c.octets, packet(first)) end
    pinfo.cols.protocol = ({ "PROFIBUS DP", "PROFIBUS PA", "BCSP" })[bus]
    if bus == BCSP then pinfo.cols.src = name:string(ENC_UTF_8) end

    if error_size > 0 then
        tree:add(c.error, packet(2, error_size)):add_proto_expert_info(damaged)
        pinfo.cols.info = "DAMAGED: " .. packet(2, error_size):string()
    elseif bus == BCSP then
        pinfo.cols.info = dissect_bcsp(packet(first):tvb()(), root)
    else
        pinfo.cols.info = dissect_profibus(packet(first):tvb()(), pinfo, root, bus)
    end
end

DissectorTable.get("wtap_encap"):add((wtap_encaps or wtap).USER0, capture)
