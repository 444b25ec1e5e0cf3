-- A message in one line, for the Info column.
local modules = ...
local summary = {}

-- Parts are added in order, and nil is no part.
local function listed(separator, ...)
  local parts = {}
  for index = 1, select("#", ...) do
    local part = select(index, ...)
    parts[#parts + 1] = part ~= "" and part or nil
  end
  return table.concat(parts, separator)
end

local function formatted(format, value)
  return value and format:format(value)
end

local function spaced(names)
  return names and (names:gsub(",", " "))
end

local function with_satellites(name, rows)
  return rows[1] and listed(" ", name, table.concat(modules.contents.satellites(rows), " "))
end

local function request(values)
  local accuracy, allowed = formatted("to %.0f m", values.accuracy_m), formatted("within %g s", values.response_time_s)
  return listed(" ", values.method_type, spaced(values.systems) or values.method, accuracy, allowed)
end

local function position(values)
  if not values.shape then
    return "position unreadable: " .. values.shape_error
  end
  local place = ("%.5f°, %.5f°"):format(values.lat_deg, values.lon_deg)
  return listed(" ", place, formatted("±%.0f m", values.semi_major_m))
end

local function each(rows, describe)
  local parts = {}
  for _, row in ipairs(rows) do
    parts[#parts + 1] = describe(row.values)
  end
  return listed("; ", table.unpack(parts))
end

local function elements(message)
  local names, rows_of = {}, {}
  local function add(name, rows)
    if not rows_of[name] then
      names[#names + 1], rows_of[name] = name, {}
    end
    for _, row in ipairs(rows) do
      table.insert(rows_of[name], row)
    end
  end
  for _, described in ipairs(modules.catalogue.tables) do
    if described.element and message.tables[described.name][1] then
      add(described.element, message.tables[described.name])
    end
  end
  for _, bare in ipairs(modules.catalogue.bare_elements) do
    if message.decoded.by_type[bare[1]] then
      add(bare[2], { { values = {} } })
    end
  end
  for index, name in ipairs(names) do
    names[index] = with_satellites(name, rows_of[name])
  end
  return table.concat(names, "; ")
end

local function details(message)
  local tables = message.tables
  local whole = tables.messages[1].values
  return listed(
    "; ",
    whole.protocol_error,
    each(tables.requests, request),
    elements(message),
    each(tables.positions, position),
    with_satellites("measurements", tables.measurements),
    tables.eotd_measurements[1] and #tables.eotd_measurements .. " E-OTD measurements",
    each(tables.responses, function(values) return values.error_reason end),
    each(tables.capabilities, function(values) return listed(" ", values.system, spaced(values.methods)) end),
    each(tables.assistance_requests, function(values) return formatted("asks for %s", spaced(values.requested)) end),
    whole.more_follows == 1 and "more follows" or nil
  )
end

function summary.of(message)
  local heading = listed(" ", message.component or "RRLP", formatted("(ref %d)", message.reference))
  return listed(": ", heading, message.error and "undecodable, " .. message.error or details(message))
end

return summary
