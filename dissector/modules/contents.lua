-- What one PDU says: its reference and component, and its rows of each table in physical units.
local modules = ...
local contents = {}

local function is_clean(decoded)
  return not decoded.error and not decoded.has_remarks
end

-- Many PDUs of another dialect would pass with a mere remark, and with wrong values.
local function decode(pdu, dialect)
  local decoded = modules.per.decode(pdu, dialect)
  for _, other in ipairs(is_clean(decoded) and {} or modules.per.dialects()) do
    if other ~= dialect and is_clean(modules.per.decode(pdu, other)) then
      decoded.error = "it decodes as the dialect " .. other .. ", which is a preference of this protocol"
      break
    end
  end
  return decoded
end

-- A message lists a system's methods, assistance and models apart.
local function one_row_a_system(rows)
  local merged, by_system = {}, {}
  for _, row in ipairs(rows) do
    local first = by_system[row.values.ganss or "none"]
    if not first then
      merged[#merged + 1], by_system[row.values.ganss or "none"] = row, row
    end
    for name, value in pairs(first and row.values or {}) do
      first.values[name], first.sources[name] = first.values[name] or value, first.sources[name] or row.sources[name]
    end
  end
  return merged
end

-- The satellites of some rows, each once.
function contents.satellites(rows)
  local names, seen = {}, {}
  for _, row in ipairs(rows) do
    local name = row.values.sat
    if name and not seen[name] then
      names[#names + 1], seen[name] = name, true
    end
  end
  return names
end

local function tables_of(decoded, dialect, frame_unix_s)
  local tables = {}
  for _, described in ipairs(modules.catalogue.tables) do
    local rows, complete = modules.rows.of_table(described, decoded, dialect), modules.derived[described.name]
    for _, row in ipairs(complete and rows or {}) do
      complete(row.values, row, frame_unix_s)
    end
    tables[described.name] = rows
  end
  tables.capabilities = one_row_a_system(tables.capabilities)
  for _, response in ipairs(tables.responses) do
    response.values.sats = #contents.satellites(tables.measurements)
  end
  return tables
end

-- A PDU that does not decode has an `error` and no `tables`.
function contents.of(pdu, dialect, frame_unix_s)
  local decoded = decode(pdu, dialect)
  local header = decoded.root.member
  local chosen = header.component and header.component[1]
  return {
    decoded = decoded,
    reference = header.referenceNumber.number,
    component = chosen and (chosen.to or chosen.type_names[1]) and chosen.name, -- if whole, or at least known
    error = decoded.error,
    tables = not decoded.error and tables_of(decoded, dialect, frame_unix_s) or nil,
  }
end

return contents
