-- The rows of the catalogue's tables in one decoded PDU. This follows rrlp_pcap/tables/wire.py.
--
-- An address is a type's name and the steps down from it. A row sees the types that hold it, and those inside it
-- with no list between.
local modules = ...
local rows = {}

local NONE, parsed = {}, {}

local function steps_of(address)
  if not parsed[address] then
    parsed[address] = {}
    for step in address:gsub("%[", ".["):gmatch("[^.]+") do
      table.insert(parsed[address], step)
    end
  end
  return parsed[address]
end

-- Every node at an address.
local function nodes_at(decoded, address)
  local steps = steps_of(address)
  local nodes = decoded.by_type[steps[1]] or NONE
  for index = 2, nodes[1] and #steps or 0 do
    local below = {}
    for _, node in ipairs(nodes) do
      for _, child in ipairs(steps[index] == "[]" and node or { node.member[steps[index]] }) do
        below[#below + 1] = child
      end
    end
    nodes = below
  end
  return nodes
end

local Row = {}
Row.__index = Row

local function note_types(seen, node)
  for _, name in ipairs(node.type_names) do
    seen[name] = node
  end
end

local function note_inner_types(seen, node)
  for _, child in ipairs(node) do
    if not child.index then
      note_types(seen, child)
      note_inner_types(seen, child)
    end
  end
end

-- `wires` is what `usable_wires` gave for its table.
local function new_row(described, node, wires)
  local seen, element_of, holder = {}, {}, node
  while holder.parent do
    note_types(seen, holder)
    element_of[holder.parent], holder = holder, holder.parent
  end
  note_inner_types(seen, node)
  local row = { described = described, node = node, wires = wires, seen = seen, element_of = element_of }
  row.companions, row.values, row.sources, row.is_read = {}, {}, {}, {}
  return setmetatable(row, Row)
end

function Row:field(address)
  local steps = steps_of(address)
  local node = self.seen[steps[1]]
  for index = 2, node and #steps or 0 do
    node = node and (steps[index] == "[]" and self.element_of[node] or node.member[steps[index]])
  end
  return node
end

-- A field's physical value, and its node if it is present.
function Row:converted(wire)
  local scale = modules.catalogue.conversions[wire[2]]
  local node = scale.kind == "Joined" and self.node or self:field(wire[1])
  if node and (not scale.reads or node[scale.reads]) then
    return modules.conversions.apply(scale, node, scale.kind == "BySystem" and self:column("system")), node
  end
end

local function added(earlier, more)
  if type(earlier) == "string" or type(more) == "string" then
    return earlier and more and earlier .. "," .. more or earlier or more
  end
  return earlier and more and earlier + more
end

function Row:column(name)
  if not self.is_read[name] then
    self.is_read[name] = true
    for _, wire in ipairs(self.wires[name] or NONE) do
      local holder = self.companions[wire.companion] == nil and self or self.companions[wire.companion]
      if holder and (not wire.when or self:field(wire.when)) then
        local value, node = holder:converted(wire)
        if node and wire.adds then
          self.values[name] = added(self.values[name], value)
        elseif node then
          self.values[name], self.sources[name] = value, node
        end
      end
    end
  end
  return self.values[name]
end

-- By column, the few wires whose types this PDU has at all.
local function usable_wires(described, decoded, dialect)
  local wires = {}
  for _, column in ipairs(described.columns) do
    for _, wire in ipairs(column.wire) do
      if decoded.by_type[steps_of(wire[1])[1]] and (wire.dialect or dialect) == dialect then
        wires[column.name] = wires[column.name] or {}
        table.insert(wires[column.name], wire)
      end
    end
  end
  return wires
end

local function key_of(row, names)
  local parts = {}
  for index, name in ipairs(names) do
    parts[index] = row:column(name)
    if not parts[index] then
      return nil
    end
  end
  return table.concat(parts, "|")
end

-- Each row gets the last companion with its key, or `false`.
local function join_companion(found, companion, decoded)
  local described, wires, by_key = found[1].described, found[1].wires, {}
  for _, node in ipairs(nodes_at(decoded, companion[1])) do
    local other = new_row(described, node, wires)
    by_key[key_of(other, companion.on) or other] = other
  end
  for _, row in ipairs(found) do
    local match = next(by_key) and by_key[key_of(new_row(described, row.node, wires), companion.on)]
    row.companions[companion[1]] = match or false
  end
end

local function is_left_out(row)
  for _, address in ipairs(row.described.unless) do
    if row:field(address) then
      return true
    end
  end
  return false
end

local function in_wire_order(one, other)
  return one.node.from < other.node.from
end

-- A table's rows. Each has its `node`, its `values` by column, and the nodes that are their `sources`.
function rows.of_table(described, decoded, dialect)
  local found, wires = {}, nil
  for _, address in ipairs(described.rows) do
    for _, node in ipairs(nodes_at(decoded, address)) do
      wires = wires or usable_wires(described, decoded, dialect)
      local row = new_row(described, node, wires)
      found[#found + 1] = not is_left_out(row) and row or nil
    end
  end
  table.sort(found, in_wire_order)
  for _, companion in ipairs(found[1] and described.companions or NONE) do
    join_companion(found, companion, decoded)
  end
  for _, row in ipairs(found) do
    for name in pairs(wires) do
      row:column(name)
    end
  end
  return found
end

return rows
