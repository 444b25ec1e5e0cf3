-- Numbers in strings of octets, by arithmetic alone: Lua 5.2 and 5.4 share no bit operators. Offsets count from 0.
local octets = {}

local POWERS = { [0] = 1 }
for exponent = 1, 40 do
  POWERS[exponent] = 2 * POWERS[exponent - 1]
end

-- The `width` bits of a number that lie above its lowest `shift`.
function octets.bits(number, shift, width)
  return math.floor(number / POWERS[shift]) % POWERS[width]
end

function octets.has_bit(number, shift)
  return octets.bits(number, shift, 1) == 1
end

function octets.signed(number, width)
  return number >= POWERS[width - 1] and number - POWERS[width] or number
end

-- A big-endian number; -1 if it is not wholly inside.
function octets.number(data, offset, size)
  local last, number = offset + (size or 1), 0
  if last > #data then
    return -1
  end
  for index = offset + 1, last do
    number = number * 256 + data:byte(index)
  end
  return number
end

-- nil if they are not wholly inside.
function octets.slice(data, offset, size)
  return size >= 0 and offset + size <= #data and data:sub(offset + 1, offset + size) or nil
end

function octets.hex(data)
  return (data:gsub(".", function(octet)
    return ("%02x"):format(octet:byte())
  end))
end

-- Each tag's first value, up to an element that is not whole. `header` gives the sizes of one's header and value.
function octets.elements(data, offset, header)
  local values = {}
  while offset < #data do
    local tag = octets.number(data, offset)
    local header_size, size = header(data, offset, tag)
    local value = octets.slice(data, offset + header_size, size)
    if not value then
      break
    end
    values[tag], offset = values[tag] or value, offset + header_size + size
  end
  return values
end

return octets
