-- Um and Abis: RRLP in the segments of RR's APPLICATION INFORMATION (TS 44.018, 9.1.53).
--
-- LAPDm (TS 44.006) is joined here too, because Wireshark mixes up the frames of two carriers.
local modules = ...
local um = {}

local APPLICATION_INFORMATION, RRLP_APDU, NOT_FIRST_BIT, NOT_LAST_BIT = 0x0638, 0, 5, 6
local SABM, UA, DISC, POLL_BIT = 0x2F, 0x63, 0x43, 4
local SACCH, SEQUENCE_MODULUS = 0x80, 8

local function sender(link)
  return link:key("ip.src", "ipv6.src", "exported_pdu.ipv4_src", "exported_pdu.ipv6_src")
end

local function radio_channel(link)
  return sender(link) .. link:key("gsmtap.arfcn", "gsmtap.ts", "gsmtap.sub_slot")
end

local function application_information(unit, message, key)
  local octets = modules.octets
  local flags, data = octets.number(message, 2), octets.slice(message, 4, octets.number(message, 3))
  if octets.number(message, 0, 2) == APPLICATION_INFORMATION and data and flags % 16 == RRLP_APDU then
    local first, last = not octets.has_bit(flags, NOT_FIRST_BIT), not octets.has_bit(flags, NOT_LAST_BIT)
    local segment = { place = unit.place, octets = data, frames = unit.frames, first = first, last = last }
    unit.pdu, unit.frames = modules.segments.add("APDU " .. key, segment)
    unit.is_part = not unit.pdu
  end
end

function um.layer3(unit, message, link)
  local on_abis = link:key("tcp.stream", "lapd.tei", "gsm_abis_rsl.ch_no_Cbits", "gsm_abis_rsl.ch_no_TN")
  local direction = link:key("gsmtap.uplink", "gsm_abis_rsl.msg_type")
  application_information(unit, message, sender(link) .. on_abis .. direction)
end

local function information_frame(unit, segment, key)
  local segments = modules.segments
  local earlier = segments.before(key, unit.place)
  if earlier and earlier.number == segment.number and earlier.octets == segment.octets then
    unit.is_repeat = true
    return
  elseif earlier and earlier.number and not segments.follows(segment, earlier) then
    segments.cut("APDU " .. key, unit.place - 0.5) -- whose segments have no numbers of their own
  end
  unit.whole, unit.frames = segments.add(key, segment)
  unit.is_part = not unit.whole
  if unit.whole then
    application_information(unit, unit.whole, key)
  end
end

function um.lapdm(unit, frame, link)
  local octets, uplink = modules.octets, link:value("gsmtap.uplink")
  local control, length = octets.number(frame, 1), octets.number(frame, 2)
  local data = octets.slice(frame, 3, math.floor(length / 4))
  if uplink == nil or not data or octets.bits(frame:byte(), 2, 3) ~= 0 then
    return false
  end
  local channel = radio_channel(link) .. (link:value("gsmtap.chan_type") >= SACCH and " SACCH " or " ")
  if not octets.has_bit(control, 0) then
    local segment = { place = unit.place, octets = data, frames = unit.frames, last = not octets.has_bit(length, 1) }
    segment.number, segment.modulus, segment.may_repeat = octets.bits(control, 1, 3), SEQUENCE_MODULUS, true
    information_frame(unit, segment, channel .. ((uplink == 1 or uplink == true) and "up" or "down"))
    return true
  end
  control = control - 16 * octets.bits(control, POLL_BIT, 1)
  for _, direction in ipairs((control == SABM or control == UA or control == DISC) and { "up", "down" } or {}) do
    modules.segments.cut(channel .. direction, unit.place)
    modules.segments.cut("APDU " .. channel .. direction, unit.place)
  end
  return false
end

return um
