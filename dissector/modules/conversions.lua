-- From a node to its physical value, for each kind of scale in the catalogue. nil is no value.
local modules = ...
local conversions = {}
local kinds = {}

local function linear(scale, number)
  if scale.valid and (number < scale.valid[1] or number > scale.valid[2]) then
    return nil
  end
  return (scale.modulus and number % scale.modulus or number) * scale.step + scale.offset
end

function kinds.Linear(scale, node)
  return linear(scale, node.number)
end

function kinds.Root(scale, node)
  return math.sqrt(linear(scale.square, node.number))
end

function kinds.Geometric(scale, node)
  return scale.scale * (scale.base ^ node.number - scale.less)
end

function kinds.Lookup(scale, node)
  return scale.values[node.number - scale.first + 1] or nil
end

function kinds.Bits(scale, node)
  local names, seen = {}, { [""] = true }
  for index = 1, scale.width > 0 and scale.width or #node.text do
    local is_set = scale.width > 0 and modules.octets.has_bit(node.number + scale.offset, scale.width - index)
      or scale.width == 0 and node.text:sub(index, index) == "1"
    local name = scale.names[index] or "bit " .. (index - 1)
    if is_set and not seen[name] then
      names[#names + 1], seen[name] = name, true
    end
  end
  return names[1] and table.concat(names, ",")
end

function kinds.Name(_, node)
  return node.text
end

function kinds.Constant(scale)
  return scale.value
end

function kinds.ListIndex(scale, node)
  return node.index + scale.first
end

-- Its node is the list.
function kinds.Joined(scale, node)
  local parts = {}
  for index, element in ipairs(node) do
    parts[index] = scale.names[element.number + 1] or element.number
  end
  return table.concat(parts, scale.separator)
end

function conversions.apply(scale, node, system)
  if scale.kind == "BySystem" then
    scale = scale.own[system or ""] or scale.others
  end
  return kinds[scale.kind](scale, node)
end

return conversions
