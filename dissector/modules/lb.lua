-- Lb and A: RRLP in BSSLAP (TS 48.071), in the segments of BSSAP-LE (TS 49.031) or BSSMAP (TS 48.008); and in DTAP.
--
-- SCCP's segments are joined here too, because Wireshark mixes up two nodes that chose the same reference.
local modules = ...
local lb = {}

local DT1, UDT, XUDT, LUDT, SCCP_SERVICE = 0x06, 0x09, 0x11, 0x13, 3
local BSSMAP, DTAP = 0x00, 0x01
local MTP3_HEADER_SIZES = { 5, 8, 6 } -- ITU, ANSI and Japan; each ends with the SLS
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

local function is_dtap(message)
  return message:byte() == DTAP and #message > 3 and message:byte(3) == #message - 3
end

local function bssap(unit, message, key)
  local octets = modules.octets
  if is_dtap(message) then
    return modules.apdu.read(unit, message:sub(4), key)
  end
  local elements = is_bssmap(message) and WITH_APDU[message:byte(3)] and octets.elements(message, 3, BSSMAP_ELEMENT)
  local apdu = elements and elements[APDU]
  if not apdu or octets.number(apdu, 0) % 128 ~= BSSLAP_PROTOCOL then
    return
  end
  local segmentation = (elements[SEGMENTATION] or ""):byte() or 0
  local segment = { ordinal = unit.ordinal, octets = apdu:sub(2), frames = unit.frames, modulus = 16 }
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
local function starts_message(data, more)
  if more then
    return data:find("^\0.\42\73") or data:find("^\1..\6\56")
  end
  return is_bssmap(data) and WITH_APDU[data:byte(3)] or is_dtap(data) and data:find("^\1..\6\56")
end

local function user_data(unit, data, more, key)
  local starts = starts_message(data, more)
  local segment = {
    ordinal = unit.ordinal, octets = data, frames = unit.frames, first = starts or nil, last = not more,
  }
  unit.whole, unit.frames = modules.segments.add(key, segment)
  unit.is_part = not unit.whole
  if unit.whole then
    bssap(unit, unit.whole, key)
  end
  return true
end

-- The data of a DT1, UDT, XUDT or LUDT. A pointer counts from its own last octet (Q.713, 2.3).
local function data_of(message)
  local octets, kind = modules.octets, message:byte()
  local pointer_at, size = ({ [DT1] = 5, [UDT] = 4, [XUDT] = 5, [LUDT] = 7 })[kind or 0], kind == LUDT and 2 or 1
  local function number(offset)
    return octets.number(message:sub(offset + 1, offset + size):reverse(), 0, size)
  end
  local length_at = pointer_at and pointer_at + size - 1 + number(pointer_at)
  return length_at and octets.slice(message, length_at + size, number(length_at))
end

local function has_more(dt1)
  return modules.octets.has_bit(dt1:byte(5), 0)
end

function lb.sccp(unit, message, link)
  local data = data_of(message)
  if data and message:byte() == DT1 then
    return user_data(unit, data, has_more(message), nodes(link) .. message:sub(2, 4))
  elseif data and message:byte() == LUDT and starts_message(data) then
    bssap(unit, data, nodes(link)) -- Wireshark's BSSAP cannot read a message of more than 255 octets
    return true
  end
end

-- Wireshark takes the kind of routing label from a preference. Where positioning follows a label of another
-- kind, it is read here.
function lb.mtp3(unit, message, _, header_size)
  for _, size in ipairs(message:byte() % 16 == SCCP_SERVICE and MTP3_HEADER_SIZES or {}) do
    local sccp, point_codes = message:sub(size + 1), message:sub(2, size - 1)
    local data = size ~= header_size and data_of(sccp)
    if data and sccp:byte() == DT1 then
      local key = point_codes .. sccp:sub(2, 4)
      local earlier = modules.segments.before(key, unit.ordinal)
      if sccp:byte(6) == 1 and (starts_message(data, has_more(sccp)) or earlier and not earlier.last) then
        return user_data(unit, data, has_more(sccp), key)
      end
    elseif data and starts_message(data) then
      return bssap(unit, data, point_codes)
    end
  end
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
  bssap(unit, message, nodes(link))
  return is_dtap(message)
end

return lb
