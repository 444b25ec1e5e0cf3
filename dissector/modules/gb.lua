-- Gb: RRLP in BSSGP's position messages (TS 48.018), and in LLC's tunnelling of messages (TS 44.064).
local modules = ...
local gb = {}

local NS_UNITDATA, NS_HEADER = 0x00, 4
local UNITDATA, UNITDATA_HEADER = { [0x00] = true, [0x01] = true }, 8
local POSITION = { [0x63] = true, [0x64] = true }
local LLC_PDU, TLLI, RRLP_APDU, LCS_CAUSE = 0x0E, 0x1F, 0x3F, 0x48
local TOM_SAPIS, UI_FORMAT, RRLP_PROTOCOL = { [2] = true, [8] = true }, 6, 2
local LLC_HEADER, FCS_SIZE, UNPROTECTED_COVER = 3, 3, 7

-- The length takes one octet if its top bit is set, else two (TS 48.016, 10.1.2).
local function element_header(data, offset)
  local first = modules.octets.number(data, offset + 1)
  if first >= 0x80 then
    return 2, first - 0x80
  end
  return 3, modules.octets.number(data, offset + 1, 2)
end

-- It fails for a ciphered frame, unless a probe has deciphered that (5.5).
local function check_holds(frame)
  local size, crc = #frame - FCS_SIZE, 0xFFFFFF
  for index = 1, modules.octets.has_bit(frame:byte(3), 0) and size or math.min(size, UNPROTECTED_COVER) do
    crc = bit.bxor(crc, frame:byte(index))
    for _ = 1, 8 do
      crc = bit.bxor(bit.rshift(crc, 1), crc % 2 * 0xAD85DD)
    end
  end
  return 0xFFFFFF - crc == modules.octets.number(frame:sub(-FCS_SIZE):reverse(), 0, FCS_SIZE)
end

local function in_llc(frame)
  local octets = modules.octets
  local address, envelope = octets.number(frame, 0), frame:sub(LLC_HEADER + 1, -FCS_SIZE - 1)
  local is_tom = #envelope > 0 and address < 0x80 and TOM_SAPIS[address % 16]
  if is_tom and octets.bits(frame:byte(2), 5, 3) == UI_FORMAT and check_holds(frame) then
    return envelope:byte() % 16 == RRLP_PROTOCOL and envelope:sub(2 + octets.bits(envelope:byte(), 4, 4)) or nil
  end
end

-- The RRLP PDU, and the LCS cause that a POSITION-RESPONSE may have behind it or in its place.
local function in_bssgp(pdu)
  local kind, elements = pdu:byte(), modules.octets.elements
  if UNITDATA[kind] then
    return in_llc(elements(pdu, UNITDATA_HEADER, element_header)[LLC_PDU] or "")
  end
  local values = POSITION[kind] and pdu:byte(2) == TLLI and elements(pdu, 1, element_header) or {}
  return values[RRLP_APDU], (values[LCS_CAUSE] or ""):byte()
end

function gb.bssgp(unit, pdu)
  unit.pdu, unit.lcs_cause = in_bssgp(pdu)
  return unit.pdu ~= nil
end

-- Gb has no port of its own. A datagram that nothing else wants is taken for it if it has RRLP or such a cause.
function gb.on_any_port(tvb, pinfo, tree)
  if tvb:len() <= NS_HEADER or tvb(0, 1):uint() ~= NS_UNITDATA then
    return false
  end
  local pdu, lcs_cause = in_bssgp(tvb:raw(NS_HEADER))
  if not (pdu or lcs_cause) then
    return false
  end
  local ns = Dissector.get("gprs_ns")
  pcall(ns.call, ns, tvb, pinfo, tree) -- it raises after a PDU that it takes for malformed
  return true
end

return gb
