-- Lb and A: RRLP in BSSLAP (TS 48.071), in the segments of BSSAP-LE (TS 49.031) or BSSMAP (TS 48.008).
--
-- SCCP's segments are joined here too, because Wireshark mixes up two nodes that chose the same reference.
local modules = ...
local lb = {}

local DT1, BSSMAP = 0x06, 0x00
local WITH_APDU = { [0x2A] = true, [0x3A] = true } -- connection oriented and connectionless information
local APDU, SEGMENTATION, BSSLAP_PROTOCOL, MORE_SEGMENTS_BIT = 0x49, 0x4F, 1, 4
local WITH_RRLP = { [0x0F] = true, [0x10] = true } -- MS position command and response
local RRLP = 0x1B
local BSSLAP_FIXED_SIZES = { [0x01] = 1, [0x09] = 2, [0x10] = 3, [0x18] = 1, [0x19] = 1 }

local function element_header(two_octet_length, fixed_sizes)
  return function(data, offset, tag)
    if fixed_sizes[tag] then
      return 1, fixed_sizes[tag]
    end
    local size = tag == two_octet_length and 2 or 1
    return 1 + size, modules.octets.number(data, offset + 1, size)
  end
end

local BSSMAP_ELEMENT, BSSLAP_ELEMENT = element_header(APDU, {}), element_header(RRLP, BSSLAP_FIXED_SIZES)

-- The length has one octet, so that of a longer message can only have wrapped round or stopped at 255.
local function is_bssmap(message)
  local length, actual = modules.octets.number(message, 1), #message - 2
  return message:byte() == BSSMAP and actual > 0 and (length == actual % 256 or length == 255 and actual > 255)
end

local function bssmap(unit, message, key)
  local octets = modules.octets
  local elements = is_bssmap(message) and WITH_APDU[message:byte(3)] and octets.elements(message, 3, BSSMAP_ELEMENT)
  local apdu = elements and elements[APDU]
  if not apdu or octets.number(apdu, 0) % 128 ~= BSSLAP_PROTOCOL then
    return
  end
  local segmentation = (elements[SEGMENTATION] or ""):byte() or 0
  local segment = { place = unit.place, octets = apdu:sub(2), frames = unit.frames, modulus = 16 }
  segment.number, segment.last = segmentation % 16, not octets.has_bit(segmentation, MORE_SEGMENTS_BIT)
  segment.first = segment.number == 0
  local bsslap
  bsslap, unit.frames = modules.segments.add("BSSAP-LE " .. key, segment)
  unit.is_part = not (segment.first and segment.last)
  unit.pdu = bsslap and WITH_RRLP[bsslap:byte()] and octets.elements(bsslap, 1, BSSLAP_ELEMENT)[RRLP] or nil
end

local function nodes(link)
  if link:value("mtp3.dpc") or link:value("mtp3.ansi_dpc") then
    return link:key("mtp3.opc", "mtp3.dpc", "mtp3.ansi_opc", "mtp3.ansi_dpc")
  end
  return link:key("sctp.verification_tag", "tcp.stream", "tcp.srcport")
end

-- A segment does not say that it is a first one. Its content may, and then a lost last one costs no other message.
local function user_data(unit, data, more, key)
  local starts = more and data:find("^\0.\42\73") or not more and is_bssmap(data) and WITH_APDU[data:byte(3)]
  local segment = { place = unit.place, octets = data, frames = unit.frames, first = starts or nil, last = not more }
  unit.whole, unit.frames = modules.segments.add(key, segment)
  unit.is_part = not unit.whole
  if unit.whole then
    bssmap(unit, unit.whole, key)
  end
  return true
end

function lb.sccp(unit, message, link)
  local octets = modules.octets
  local length_at = 5 + octets.number(message, 5)
  local data = message:byte() == DT1 and octets.slice(message, length_at + 1, octets.number(message, length_at))
  return data and user_data(unit, data, octets.has_bit(message:byte(5), 0), nodes(link) .. message:sub(2, 4))
end

-- What the message before it in the frame said does not hold for this one.
function lb.sua(_, _, link)
  link.fields["sua.destination_reference_number"], link.fields["sua.sequence_number_more_data_bit"] = nil, nil
end

function lb.sua_data(unit, data, link)
  local more = link:value("sua.sequence_number_more_data_bit") == true
  return user_data(unit, data, more, link:key("sctp.verification_tag", "sua.destination_reference_number"))
end

function lb.bssap(unit, message, link)
  bssmap(unit, message, nodes(link))
end

return lb
