-- Unaligned PER (X.691): one PDU to a tree of nodes, as the generated types describe it.
--
-- Wireshark's own RRLP fields will not do: they lack BeiDou, and their names and order change between releases.
-- A node has its `parent`, its children in order and by `member` name, and the bits `from` and `to` which it lies.
-- A leaf has a `number`, a `text` or `octets`.
local modules = ...
local per = {}

local OPAQUE, UNKNOWN = { kind = "Opaque" }, "unknown-extension-"
local DATA_ENDS = "the data ends"

-- How many bits a number needs.
local WIDTHS = setmetatable({ [0] = 0 }, {
  __index = function(known, number)
    known[number] = 1 + known[math.floor(number / 2)]
    return known[number]
  end,
})

local Reader = {}
Reader.__index = Reader

function Reader:stop(cause)
  error({ cause = cause, bit = self.at }, 0)
end

function Reader:number(width)
  local from, to = self.at, self.at + width
  if to > self.limit then
    self:stop(DATA_ENDS)
  end
  local last, number = math.ceil(to / 8), 0
  for index = math.floor(from / 8) + 1, last do
    number = number * 256 + self.data:byte(index)
  end
  self.at = to
  return self.octets.bits(number, 8 * last - to, width)
end

function Reader:flag()
  return self:number(1) == 1
end

function Reader:bounded(low, high)
  local number = low + self:number(WIDTHS[high - low])
  self.has_remarks = self.has_remarks or number > high
  return number
end

function Reader:length() -- 11.9.3.6 and 11.9.3.7
  local first = self:number(8)
  if first >= 0xC0 then
    self:stop("a fragmented length")
  end
  return first < 0x80 and first or (first - 0x80) * 256 + self:number(8)
end

function Reader:small_number() -- 11.6
  return self:flag() and self:stop("more than 64 extensions") or self:number(6)
end

function Reader:string(size)
  local characters = {}
  for index = 1, size do
    characters[index] = string.char(self:number(8))
  end
  return table.concat(characters)
end

-- A value that should fill the bits up to the limit, but for its padding. An empty one is sent as an octet.
function Reader:whole(parent, name, type_)
  local node = self:value(parent, name, type_)
  self.has_trailing_octets = self.has_trailing_octets or self.limit - math.max(self.at, node.from + 1) >= 8
end

function Reader:addition(parent, additions, index)
  local member = additions[index + 1]
  if not member then
    self.has_remarks = true
    self:value(parent, UNKNOWN .. index, OPAQUE)
    return
  end
  local width, limit = 8 * self:length(), self.limit
  local to = self.at + width
  self.limit = math.min(limit, to)
  self:whole(parent, member[1], member[2])
  if to > limit then
    self:stop(DATA_ENDS)
  end
  self.at, self.limit = to, limit
end

local read = {}

function read.Null() end

function read.Boolean(reader, node)
  node.number = reader:number(1)
end

function read.Integer(reader, node, type_)
  node.number = reader:bounded(type_.low, type_.high)
end

function read.Enumerated(reader, node, type_)
  if type_.additions and reader:flag() then
    local index = reader:small_number()
    node.number, node.text = #type_.root + index, type_.additions[index + 1] or UNKNOWN .. index
    reader.has_remarks = reader.has_remarks or index >= #type_.additions
  else
    node.number = reader:bounded(0, #type_.root - 1)
    node.text = type_.root[node.number + 1]
  end
end

function read.BitString(reader, node, type_)
  local bits = {}
  for index = 1, reader:bounded(type_.low, type_.high) do
    bits[index] = reader:number(1)
  end
  node.text = table.concat(bits)
  node.number = #bits <= 32 and tonumber("0" .. node.text, 2) or nil
end

function read.OctetString(reader, node, type_)
  node.octets = reader:string(type_.low and reader:bounded(type_.low, type_.high) or reader:length())
  node.text = reader.octets.hex(node.octets)
end

read.Opaque = read.OctetString

function read.ObjectIdentifier(reader, node) -- X.690, 8.19
  read.Opaque(reader, node, OPAQUE)
  local arcs, arc = {}, 0
  for octet in node.octets:gmatch(".") do
    arc = arc * 128.0 + octet:byte() % 128
    if octet:byte() < 128 then
      local top = #arcs == 0 and math.min(math.floor(arc / 40), 2)
      arcs[#arcs + 1], arc = top and ("%d.%.0f"):format(top, arc - 40 * top) or ("%.0f"):format(arc), 0
    end
  end
  if node.octets:find("[^\128-\255]$") then
    node.text = table.concat(arcs, ".")
  end
end

function read.SequenceOf(reader, node, type_)
  for index = 0, reader:bounded(type_.low, type_.high) - 1 do
    reader:value(node, "[" .. index .. "]", type_.element).index = index
  end
end

function read.Sequence(reader, node, type_)
  local extended, present = type_.additions and reader:flag(), {}
  for _, member in ipairs(type_.root) do
    if not member[3] or reader:flag() then
      present[#present + 1] = member
    end
  end
  for _, member in ipairs(present) do
    reader:value(node, member[1], member[2])
  end
  local added = {}
  for index = 0, extended and reader:small_number() or -1 do
    added[#added + 1] = reader:flag() and index or nil
  end
  for _, index in ipairs(added) do
    reader:addition(node, type_.additions, index)
  end
end

function read.Choice(reader, node, type_)
  if type_.additions and reader:flag() then
    reader:addition(node, type_.additions, reader:small_number())
  else
    local member = type_.root[reader:bounded(0, #type_.root - 1) + 1] or reader:stop("no such alternative")
    reader:value(node, member[1], member[2])
  end
  node.text = node[1].name
end

function Reader:value(parent, name, type_)
  local node = { name = name, parent = parent, member = {}, type_names = {}, from = self.at }
  while type(type_) == "string" do
    local namesakes = self.by_type[type_] or {}
    self.by_type[type_], namesakes[#namesakes + 1] = namesakes, node
    node.type_names[#node.type_names + 1] = type_
    type_ = self.own_types[type_] or modules.types.standard[type_]
  end
  parent[#parent + 1], parent.member[name], self.node = node, node, node
  read[type_.kind](self, node, type_)
  node.to, self.node = self.at, parent
  return node
end

local function path_of(node)
  local above = node.parent and node.parent.parent and path_of(node.parent) or ""
  return above == "" and (node.name or "") or above .. (node.name:find("^%[") and "" or ".") .. node.name
end

-- The dialects that the generated tables have. The standard is first, and so the default.
function per.dialects()
  local names = {}
  for name in pairs(modules.types) do
    names[#names + 1] = name ~= "standard" and name or nil
  end
  table.sort(names)
  table.insert(names, 1, "standard")
  return names
end

-- What could be read: the `root`, the nodes `by_type`, and an `error`. `has_remarks` is set by a value out of
-- range, an unknown extension or trailing octets. `is_cut_short` is set if the error is that the data ends.
function per.decode(data, dialect)
  local top = { member = {}, type_names = {} }
  local reader = { data = data, at = 0, limit = 8 * #data, by_type = {}, own_types = modules.types[dialect] }
  reader.octets = modules.octets
  local whole, fault = pcall(Reader.whole, setmetatable(reader, Reader), top, "", "PDU")
  if not whole and type(fault) ~= "table" then
    error(fault, 0)
  end
  return {
    root = top[1],
    by_type = reader.by_type,
    has_remarks = reader.has_remarks or reader.has_trailing_octets,
    has_trailing_octets = reader.has_trailing_octets,
    is_cut_short = not whole and fault.cause == DATA_ENDS,
    error = not whole and ("%s at bit %d: %s"):format(path_of(reader.node), fault.bit, fault.cause) or nil,
  }
end

return per
