-- Um and Abis: the layer 3 messages of each channel.
--
-- LAPDm (TS 44.006) is joined here too, because Wireshark mixes up the frames of two carriers.
local modules = ...
local um = {}

local SABM, UA, DISC, UI, POLL_BIT = 0x2F, 0x63, 0x43, 0x03, 4
local SACCH, SEQUENCE_MODULUS = 0x80, 8

local function sender(link)
  return link:key("ip.src", "ipv6.src", "exported_pdu.ipv4_src", "exported_pdu.ipv6_src")
end

function um.layer3(unit, message, link)
  local on_abis = link:key("tcp.stream", "lapd.tei", "gsm_abis_rsl.ch_no_Cbits", "gsm_abis_rsl.ch_no_TN")
  -- A TEI is unique only on its E1 link.
  on_abis = on_abis .. (link:value("lapd.tei") and link:key("frame.interface_id") or "")
  local direction = link:key("gsmtap.uplink", "gsm_abis_rsl.msg_type")
  modules.apdu.read(unit, message, sender(link) .. on_abis .. direction)
end

local function information_frame(unit, segment, key)
  local segments = modules.segments
  local earlier = segments.before(key, unit.ordinal)
  if earlier and earlier.number == segment.number and earlier.octets == segment.octets then
    unit.is_repeat = true
    return
  elseif earlier and earlier.number and not segments.follows(segment, earlier) then
    modules.apdu.cut(key, unit.ordinal - 0.5) -- whose segments have no numbers of their own
  end
  unit.whole, unit.frames = segments.add(key, segment)
  unit.is_part = not unit.whole
  if unit.whole then
    modules.apdu.read(unit, unit.whole, key)
  end
end

function um.lapdm(unit, frame, link)
  local octets, uplink = modules.octets, link:value("gsmtap.uplink")
  local control, length = octets.number(frame, 1), octets.number(frame, 2)
  local data = octets.slice(frame, 3, math.floor(length / 4))
  if uplink == nil or not data or octets.bits(frame:byte(), 2, 3) ~= 0 then
    return false
  end
  local slot = sender(link) .. link:key("gsmtap.ts", "gsmtap.sub_slot")
  slot = slot .. (link:value("gsmtap.chan_type") >= SACCH and " SACCH " or " ")
  local arfcn, own_direction = link:value("gsmtap.arfcn"), (uplink == 1 or uplink == true) and "up" or "down"
  if not octets.has_bit(control, 0) then
    local segment = {
      ordinal = unit.ordinal, octets = data, frames = unit.frames, last = not octets.has_bit(length, 1),
    }
    segment.number, segment.modulus, segment.may_repeat = octets.bits(control, 1, 3), SEQUENCE_MODULUS, true
    information_frame(unit, segment, modules.lapdm_links.key_of(slot .. own_direction, arfcn, segment))
    return true
  end
  control = control - 16 * octets.bits(control, POLL_BIT, 1)
  if control == UI then -- in which SCAT wraps each whole layer 3 message
    modules.apdu.read(unit, data, slot .. own_direction)
    return unit.pdu or unit.is_part
  end
  for _, direction in ipairs((control == SABM or control == UA or control == DISC) and { "up", "down" } or {}) do
    local opens = direction == own_direction and (control == SABM or control == UA and #data > 0)
    modules.lapdm_links.restart(slot .. direction, arfcn, unit.ordinal, opens)
  end
  return false
end

return um
