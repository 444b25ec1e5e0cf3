-- The RRLP in a frame: what Wireshark decoded, what it missed, and what it should not have decoded.
--
-- The frame's fields are walked in order. Some say which link the frame is on. Some start a *unit*, a carrier's message
-- that a module here reads from its octets. Wireshark's RRLP is then judged by the unit that it follows. A reader
-- gives the unit its `whole` message, the `pdu` in that, and the `frames`; or says that it `is_part` or `is_repeat`.
local modules = ...
local finder = {}

local UNITS_PER_FRAME = 65536
local LINK_FIELDS = [[
  frame.interface_id ip.src ip.dst ipv6.src ipv6.dst exported_pdu.ipv4_src exported_pdu.ipv6_src tcp.stream tcp.srcport
  sctp.verification_tag mtp3.opc mtp3.dpc mtp3.ansi_opc mtp3.ansi_dpc lapd.tei
  sua.destination_reference_number sua.sequence_number_more_data_bit
  gsmtap.arfcn gsmtap.uplink gsmtap.ts gsmtap.sub_slot gsmtap.chan_type
  gsm_abis_rsl.msg_type gsm_abis_rsl.ch_no_Cbits gsm_abis_rsl.ch_no_TN
]]
-- By field: the module and function that read it. An `inner` one is passed over inside a unit that has been read.
-- Wireshark's item for one that is `header_only` ends with the header.
local READERS = {
  lapdm = { "um", "lapdm", header_only = true },
  mtp3 = { "lb", "mtp3", header_only = true },
  ["gsm_a.dtap"] = { "um", "layer3", inner = true },
  sccp = { "lb", "sccp" },
  sua = { "lb", "sua" },
  ["sua.data"] = { "lb", "sua_data" },
  bssap = { "lb", "bssap", inner = true },
  bssap_le = { "lb", "bssap", inner = true },
  bssgp = { "gb", "bssgp" },
}

local is_link_field, starters = {}, {}

-- Wireshark keeps a field in the tree only if somebody has asked for it.
function finder.register()
  for name in LINK_FIELDS:gmatch("%S+") do
    is_link_field[name] = Field.new(name)
  end
  starters[1] = Field.new("rrlp")
  for name in pairs(READERS) do
    starters[#starters + 1] = Field.new(name)
  end
end

local Link = {}
Link.__index = Link

function Link:value(name)
  local field = self.fields[name]
  return field and field.value
end

-- Addresses go in as octets, since their text changes as names are resolved.
function Link:key(...)
  local parts = { ... }
  for index, name in ipairs(parts) do
    local value = self:value(name)
    parts[index] = name .. "=" .. (type(value) == "userdata" and self.fields[name].range:raw() or tostring(value))
  end
  return table.concat(parts, " ")
end

-- A field's octets, or all from its start on; as far as they were captured.
local function range_of(field, to_the_end)
  local source = field.source
  local size = source and math.min(to_the_end and math.huge or field.len, source:len() - field.offset) or 0
  return size > 0 and source(field.offset, size) or nil
end

local function units_in(pinfo)
  local units, link = { { shown = {} } }, setmetatable({ fields = {} }, Link)
  for _, field in ipairs({ all_field_infos() }) do
    local name, current = field.name, units[#units]
    local reader = READERS[name]
    if is_link_field[name] then
      link.fields[name] = field
    elseif name == "rrlp" then
      current.shown[#current.shown + 1] = range_of(field)
    elseif reader and not (reader.inner and current.holds_the_inner) then
      local unit = { shown = {}, ordinal = pinfo.number * UNITS_PER_FRAME + #units, frames = { pinfo.number } }
      local range = range_of(field, reader.header_only)
      units[#units + 1] = unit
      unit.holds_the_inner = range and modules[reader[1]][reader[2]](unit, range:raw(), link, field.len)
    end
  end
  return units
end

local function judge(unit, found)
  local own = { pdu = unit.pdu ~= "" and unit.pdu or nil, frames = unit.frames, lcs_cause = unit.lcs_cause }
  for _, range in ipairs(unit.is_repeat and {} or unit.shown) do
    local octets = range:raw()
    if octets == unit.pdu then
      own.range = range
    elseif unit.pdu or unit.is_part or unit.whole and not unit.whole:find(octets, 1, true) then
      own.false_range = range
    else
      found[#found + 1] = { pdu = octets, range = range, frames = {} }
    end
  end
  found[#found + 1] = (own.pdu or own.false_range or own.lcs_cause) and own or nil
end

-- A list in which each has a `pdu` with its `frames`, and its `range` if Wireshark decoded it; or the
-- `false_range` of what Wireshark took for a PDU; or both. One on Gb may have an `lcs_cause`, with or without a PDU.
function finder.in_frame(pinfo)
  local found = {}
  for _, starter in ipairs(starters) do
    if starter() then
      for _, unit in ipairs(units_in(pinfo)) do
        judge(unit, found)
      end
      break
    end
  end
  return found
end

return finder
