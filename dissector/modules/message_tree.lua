-- The fields of a message, and their place in the packet details.
local modules = ...
local message_tree = {}

local fields, experts, of_table = {}, {}, {}

local TYPES = { KEY = "INT32", INTEGER = "INT32", FLOAT = "DOUBLE", FLAG = "BOOLEAN" } -- the others are text

local function column_field(name, column)
  if column.kind == "TIME" then
    return ProtoField.absolute_time(name, column.name, base.UTC, column.meaning)
  end
  return ProtoField.new(column.name, name, ftypes[TYPES[column.kind] or "STRING"], nil, nil, nil, column.meaning)
end

function message_tree.define(all_fields, all_experts)
  fields.component = ProtoField.string("rrlp_pcap.component", "Component")
  fields.reference = ProtoField.uint8("rrlp_pcap.reference", "Reference number")
  fields.segment = ProtoField.framenum("rrlp_pcap.segment", "Segment in frame")
  fields.lcs_cause = ProtoField.uint8("rrlp_pcap.lcs_cause", "LCS cause", base.DEC, modules.lcs_causes)
  fields.sat = ProtoField.string("rrlp_pcap.sat", "Satellite in any table")
  experts.undecodable =
    ProtoExpert.new("rrlp_pcap.undecodable", "The PDU does not decode", expert.group.MALFORMED, expert.severity.ERROR)
  experts.false_message = ProtoExpert.new(
    "rrlp_pcap.false_message",
    "False message: Wireshark decoded a segment as if it were whole. Ignore that RRLP",
    expert.group.REASSEMBLE,
    expert.severity.WARN
  )
  for _, field in pairs(fields) do
    table.insert(all_fields, field)
  end
  for _, each in pairs(experts) do
    table.insert(all_experts, each)
  end
  for _, described in ipairs(modules.catalogue.tables) do
    local name = "rrlp_pcap." .. described.name
    local own = { row = ProtoField.none(name, described.name, "A row is " .. described.row_is), columns = {} }
    table.insert(all_fields, own.row)
    for _, column in ipairs(described.columns) do
      own.columns[column] = column.kind and column_field(name .. "." .. column.name, column)
      all_fields[#all_fields + 1] = own.columns[column]
    end
    of_table[described] = own
  end
end

local function octets_of(node, range)
  local first = math.min(math.floor(node.from / 8), range:len() - 1)
  return range(first, math.max(math.ceil(node.to / 8) - first, 1))
end

local function show_values(item, row, range)
  for _, column in ipairs(row.described.columns) do
    local field, value = of_table[row.described].columns[column], row.values[column.name]
    if field and value and item:referenced(field) then -- by a filter or a column, or the tree is on show
      if column.kind == "FLAG" then
        value = value == 1
      end
      local shown = item:add(field, octets_of(row.sources[column.name] or row.node, range), value)
      if column.kind == "FLOAT" then
        local unit = column.unit and (column.unit == "°" and "" or " ") .. column.unit or ""
        shown:set_text(("%s: %.10g%s"):format(column.name, value, unit))
      end
    end
  end
end

local function show_tables(tree, tables, range)
  local all_rows = {}
  for _, described in ipairs(modules.catalogue.tables) do
    for _, row in ipairs(tables[described.name]) do
      if next(row.values) then
        local item = tree:add(of_table[described].row, octets_of(row.node, range))
        item:append_text(row.values.sat and " " .. row.values.sat or "")
        show_values(item, row, range)
        all_rows[#all_rows + 1] = row
      end
    end
  end
  for _, name in ipairs(modules.contents.satellites(all_rows)) do
    tree:add(fields.sat, name):set_hidden()
  end
end

-- Give a message that Wireshark missed to its own dissector.
function message_tree.hand_over(found, pinfo, tree)
  if found.pdu and not found.range then
    local tvb = ByteArray.new(found.pdu, true):tvb(found.frames[2] and "Reassembled RRLP" or "RRLP")
    local rrlp = Dissector.get("rrlp")
    found.range = tvb()
    pcall(rrlp.call, rrlp, tvb, pinfo, tree) -- it reports a malformed PDU in the tree, and then raises
  end
end

local function show_pdu(found, top, dialect, frame_unix_s)
  if found.false_range then
    top:add_tvb_expert_info(experts.false_message, found.false_range)
  end
  if not found.pdu then
    return "Part of a segmented message"
  end
  local message = modules.contents.of(found.pdu, dialect, frame_unix_s)
  local summary, first_octet = modules.summary.of(message), found.range(0, 1)
  local tree = top:add(found.range, summary)
  if message.component then
    tree:add(fields.component, first_octet, message.component)
  end
  tree:add(fields.reference, first_octet, message.reference)
  for _, frame in ipairs(found.frames[2] and found.frames or {}) do
    tree:add(fields.segment, frame):set_generated()
  end
  if message.error then
    tree:add_proto_expert_info(experts.undecodable, "The PDU does not decode: " .. message.error)
  else
    show_tables(tree, message.tables, found.range)
  end
  return summary
end

-- Show what the finder found, and return its summary.
function message_tree.show(found, top, dialect, frame_unix_s)
  local summaries = { (found.pdu or found.false_range) and show_pdu(found, top, dialect, frame_unix_s) or nil }
  if found.lcs_cause then
    top:add(fields.lcs_cause, found.lcs_cause):set_generated()
    summaries[#summaries + 1] = "LCS cause: " .. (modules.lcs_causes[found.lcs_cause] or found.lcs_cause)
  end
  return table.concat(summaries, "; ")
end

return message_tree
