-- For each table with columns that are more than a scaled field, what completes a row's values.
-- This follows rrlp_pcap/tables/builders, as far as one message tells.
local modules = ...
local derived = {}

local CHIPS_PER_MS, LAST_GANSS_PHASE_MS = 1023, 1022 / 1024

local function product(one, other)
  return one and other and one * other
end

local function in_both_units(values, hertz, speed)
  local wavelength_m = modules.catalogue.wavelength_m[values.signal or ""]
  values[hertz] = values[hertz] or values[speed] and wavelength_m and values[speed] / wavelength_m
  values[speed] = values[speed] or product(values[hertz], wavelength_m)
end

local function from_octets(row, address, decode)
  local node = row:field(address)
  for name, value in pairs(node and decode(node.octets) or {}) do
    row.values[name], row.sources[name] = value, node
  end
end

function derived.reference_time(values, _, frame_unix_s)
  values.gps_week, values.gps_tow_s, values.utc = modules.gps_time.in_full(values, frame_unix_s)
end

function derived.positions(_, row)
  from_octets(row, "Ext-GeographicalInformation", modules.shapes.shape)
end

derived.reference_location = derived.positions

function derived.velocities(_, row)
  from_octets(row, "VelocityEstimate", modules.shapes.velocity)
end

function derived.assistance_requests(_, row)
  from_octets(row, "GPSAssistanceData", function(data)
    local names, bitmap = {}, data:byte(1) + 256 * (data:byte(2) or 0)
    for index, name in ipairs(modules.catalogue.requestable) do
      names[#names + 1] = modules.octets.has_bit(bitmap, index - 1) and name or nil
    end
    return { requested = names[1] and table.concat(names, ",") }
  end)
end

-- The draft lists almanacs in the order of a mask's set bits, of which the last is for the first satellite.
local function satellite_by_mask(values)
  local before = values.list_index
  for after in values.mask:reverse():gmatch("1()") do
    if before == 0 then
      local names = modules.catalogue.conversions[modules.catalogue.satellites]
      values.sat_id = after - 2
      values.sat = modules.conversions.apply(names, { number = values.sat_id }, values.system)
    end
    before = before - 1
  end
end

function derived.almanac(values, row)
  if values.list_index then
    satellite_by_mask(values)
  end
  -- Some satellites have another nominal orbit than the one that the scale assumes.
  for _, nominal in ipairs(modules.catalogue.other_nominals or {}) do
    local is_of_system = (nominal.system or values.system) == values.system
    if row:field(nominal.type) and is_of_system and nominal.sats[values.sat_id + 1] then
      values[nominal.column] = values[nominal.column] + nominal.change
    end
  end
end

function derived.corrections(values)
  values.udre_m = product(values.udre_m, values.udre_scale)
  values.udre_at_validity_m = product(values.udre_m, values.udre_growth)
end

function derived.acquisition(values)
  values.search_window_ms = values.search_window_ms or product(values.search_window_chips, 1 / CHIPS_PER_MS)
  in_both_units(values, "doppler_hz", "doppler_m_s")
  in_both_units(values, "doppler_rate_hz_s", "doppler_rate_m_s2")
  in_both_units(values, "doppler_uncertainty_hz", "doppler_uncertainty_m_s")
  if values.last_code_phase == 1 and values.ganss_code_phase_ms == LAST_GANSS_PHASE_MS then
    values.ganss_code_phase_ms = 1023 / 1024
  end
  values.code_phase_ms = values.code_phase_ms or values.ganss_code_phase_ms and (1 - values.ganss_code_phase_ms) % 1
end

function derived.measurements(values)
  in_both_units(values, "doppler_hz", "doppler_m_s")
end

-- A class of deviation ends 1 m below the next (A.3.2.3).
function derived.eotd_measurements(values)
  for _, name in ipairs({ "std", "reference_std" }) do
    local next_class_m = product(values[name .. "_steps"], values.resolution_m)
    values[name .. "_m"] = next_class_m and next_class_m - 1
  end
end

return derived
