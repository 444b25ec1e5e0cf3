-- The geographical shapes and velocities of TS 23.032, by the columns of the tables.
local modules = ...
local shapes = {}

local function sign_and_magnitude(code, width)
  local sign = 2 ^ (width - 1)
  return code >= sign and sign - code or code
end

local function signed(code, width)
  return modules.octets.signed(code % 2 ^ width, width)
end

-- A quantity: its size in octets, and the formula for its value.
local LATITUDE = { 3, function(code) return sign_and_magnitude(code, 24) * 90 / 2 ^ 23 end }
local LONGITUDE = { 3, function(code) return signed(code, 24) * 360 / 2 ^ 24 end }
local ALTITUDE = { 2, function(code) return sign_and_magnitude(code, 16) end }
local HORIZONTAL = { 1, function(code) return 10 * (1.1 ^ (code % 128) - 1) end }
local VERTICAL = { 1, function(code) return 45 * (1.025 ^ (code % 128) - 1) end }
local FINE = { 1, function(code) return 0.3 * (1.02 ^ code - 1) end }
local ANGLE = { 1, function(code) return code end }
local CONFIDENCE = { 1, function(code) return (code - 1) % 128 < 100 and code % 128 or nil end }

-- A part is one or more columns, each followed by its quantity.
local POINT = { "lat_deg", LATITUDE, "lon_deg", LONGITUDE }
local FINE_POINT = {
  "lat_deg", { 4, function(code) return signed(code, 32) * 90 / 2 ^ 31 end },
  "lon_deg", { 4, function(code) return signed(code, 32) * 180 / 2 ^ 31 end },
}
local HEIGHT = { "height_m", ALTITUDE }
local FINE_HEIGHT = { "height_m", { 3, function(code) return signed(code, 22) / 128 end } }
local ELLIPSE = { "semi_major_m", HORIZONTAL, "semi_minor_m", HORIZONTAL, "orientation_deg", ANGLE }
local FINE_ELLIPSE = { "semi_major_m", FINE, "semi_minor_m", FINE, "orientation_deg", ANGLE }
local SURE = { "confidence_pct", CONFIDENCE }
local ARC = {
  "inner_radius_m", { 2, function(code) return 5 * code end },
  "arc_width_m", HORIZONTAL,
  "offset_angle_deg", { 1, function(code) return 2 * code end },
  "included_angle_deg", { 1, function(code) return 2 * (code + 1) end },
}

local CIRCLE, POLYGON = 1, 5
local LAYOUTS = {
  [0] = { name = "point", POINT },
  [CIRCLE] = { name = "circle", POINT, { "semi_major_m", HORIZONTAL } },
  [3] = { name = "ellipse", POINT, ELLIPSE, SURE },
  [8] = { name = "point_altitude", POINT, HEIGHT },
  [9] = { name = "ellipsoid", POINT, HEIGHT, ELLIPSE, { "height_uncertainty_m", VERTICAL }, SURE },
  [10] = { name = "arc", POINT, ARC, SURE },
  [11] = { name = "high_accuracy_ellipse", FINE_POINT, FINE_ELLIPSE, SURE },
  [12] = {
    name = "high_accuracy_ellipsoid",
    FINE_POINT, FINE_HEIGHT, FINE_ELLIPSE, SURE, { "height_uncertainty_m", FINE, "height_confidence_pct", CONFIDENCE },
  },
}

-- Shapes 13 and 14 are 11 and 12 with a flag, the top bit of a confidence octet, that selects an extended range.
-- `extended` has for each column the offsets of its own octet and of its flag's.
LAYOUTS[13] = { name = "scalable_ellipse", table.unpack(LAYOUTS[11]) }
LAYOUTS[13].extended = { semi_major_m = { 9, 12 }, semi_minor_m = { 10, 12 } }
LAYOUTS[14] = { name = "scalable_ellipsoid", table.unpack(LAYOUTS[12]) }
LAYOUTS[14].extended = { semi_major_m = { 12, 15 }, semi_minor_m = { 13, 15 }, height_uncertainty_m = { 16, 17 } }

-- The last code means more than 200 m.
local function extended_uncertainty(code)
  return code == 255 and math.huge or code == 254 and 200 or 0.3 * (1.02594 ^ code - 1)
end

-- The values of some parts, and the offset after them.
local function read(parts, data, offset)
  local values = {}
  for _, part in ipairs(parts) do
    for index = 1, #part, 2 do
      local size, formula = table.unpack(part[index + 1])
      values[part[index]], offset = formula(modules.octets.number(data, offset, size)), offset + size
    end
  end
  return values, offset
end

local function too_short(name, needed, data)
  return ("%s needs %d octets, has %d"):format(name, needed, #data)
end

local function polygon(data)
  local count, ring, lat, east = data:byte() % 16, {}, 0, 0
  if count < 3 then
    return { shape_error = ("a polygon of %d points"):format(count) }
  elseif #data < 1 + 6 * count then
    return { shape_error = too_short("polygon", 1 + 6 * count, data) }
  end
  local first = read({ POINT }, data, 1)
  for index = 1, count do
    local point = read({ POINT }, data, 6 * index - 5)
    ring[index] = ("%.6f %.6f"):format(point.lon_deg, point.lat_deg)
    -- Averaged from the first vertex, so that a polygon may span the 180th meridian.
    lat, east = lat + point.lat_deg, east + (point.lon_deg - first.lon_deg + 180) % 360 - 180
  end
  return {
    shape = "polygon",
    lat_deg = lat / count,
    lon_deg = (first.lon_deg + east / count + 180) % 360 - 180,
    polygon = ("POLYGON ((%s, %s))"):format(table.concat(ring, ", "), ring[1]),
  }
end

function shapes.shape(data)
  local kind = math.floor(data:byte() / 16)
  if not LAYOUTS[kind] then
    return kind == POLYGON and polygon(data) or { shape_error = "unknown type of shape " .. kind }
  end
  local values, size = read(LAYOUTS[kind], data, 1)
  if size > #data then
    return { shape_error = too_short(LAYOUTS[kind].name, size, data) }
  end
  for name, offsets in pairs(LAYOUTS[kind].extended or {}) do
    if data:byte(offsets[2] + 1) >= 128 then
      values[name] = extended_uncertainty(data:byte(offsets[1] + 1))
    end
  end
  values.shape = LAYOUTS[kind].name
  values.semi_minor_m = kind == CIRCLE and values.semi_major_m or values.semi_minor_m
  return values
end

local VELOCITY_SIZES, KM_H, UNSPECIFIED = { [0] = 4, 5, 5, 7 }, 1 / 3.6, 255

function shapes.velocity(data) -- clause 8
  local octets, first = modules.octets, data:byte()
  local kind = octets.bits(first, 4, 4)
  if not VELOCITY_SIZES[kind] then
    return { problem = "unknown type of velocity " .. kind }
  elseif #data < VELOCITY_SIZES[kind] then
    return { problem = too_short("type " .. kind, VELOCITY_SIZES[kind], data) }
  end
  local function uncertainty(offset)
    return octets.number(data, offset) ~= UNSPECIFIED and octets.number(data, offset) * KM_H or nil
  end
  local vertical, uncertain = octets.has_bit(first, 4), octets.has_bit(first, 5)
  local bearing = octets.number(data, 0, 2) % 512
  return {
    speed_m_s = octets.number(data, 2, 2) * KM_H,
    bearing_deg = bearing < 360 and bearing or nil,
    climb_m_s = vertical and (octets.has_bit(first, 1) and -1 or 1) * octets.number(data, 4) * KM_H or nil,
    speed_uncertainty_m_s = uncertain and uncertainty(vertical and 5 or 4) or nil,
    climb_uncertainty_m_s = uncertain and vertical and uncertainty(6) or nil,
  }
end

return shapes
