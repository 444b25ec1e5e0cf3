-- A reference time in full. GPS time is in seconds since 1980-01-06, and UTC is Unix time.
local modules = ...
local gps_time = {}

local EPOCH_UNIX_S, DAY_S, WEEK_S = 315964800, 86400, 604800
local BEIDOU_BEHIND_GPS_S, GLONASS_AHEAD_OF_UTC_S = 14, 3 * 3600

-- nil for a time before GPS existed, such as that of a clock that was never set.
local function from_utc(unix_s)
  local leaps = 0
  for count, leap in ipairs(modules.catalogue.leaps_unix_s) do
    leaps = unix_s >= leap and count or leaps
  end
  return unix_s >= EPOCH_UNIX_S and unix_s - EPOCH_UNIX_S + leaps or nil
end

local function to_utc(gps_s)
  local leaps = 0
  for count, leap in ipairs(modules.catalogue.leaps_unix_s) do
    leaps = gps_s + EPOCH_UNIX_S >= leap + count and count or leaps
  end
  return gps_s + EPOCH_UNIX_S - leaps
end

local function from_system(reading_s, system)
  if system == "glonass" then
    return from_utc(reading_s + EPOCH_UNIX_S - GLONASS_AHEAD_OF_UTC_S)
  end
  return reading_s + (system == "beidou" and BEIDOU_BEHIND_GPS_S or 0)
end

local function periods(distance, period)
  return math.max(math.floor(distance / period + 0.5), 0)
end

-- The whole GPS second of a GANSS's day and time of day (TS 44.031, Table A.34).
local function of_ganss(sent, near_s)
  local origin = modules.catalogue.origin_day[sent.system or ""]
  if origin and sent.day_mod_8192 then
    local day = origin + sent.day_mod_8192
    local cycle = sent.cycle or near_s and periods(near_s / DAY_S - day, 8192)
    return cycle and from_system((day + 8192 * cycle) * DAY_S + sent.tod_s, sent.system)
  elseif origin and near_s then
    local ahead_s = near_s - (from_system(near_s, sent.system) or near_s)
    return from_system(periods(near_s + ahead_s - sent.tod_s, DAY_S) * DAY_S + sent.tod_s, sent.system)
  end
end

-- The full week, the time of week and UTC. Without a cycle number, the era is the one nearest to the frame's time.
function gps_time.in_full(sent, frame_unix_s)
  local near_s, tow_s = from_utc(frame_unix_s), sent.gps_tow_s
  local week
  if sent.week_mod_1024 then
    local cycle = sent.cycle or near_s and periods(math.floor(near_s / WEEK_S) - sent.week_mod_1024, 1024)
    week = cycle and sent.week_mod_1024 + 1024 * cycle
  else
    local gps_s = of_ganss(sent, near_s)
    week, tow_s = gps_s and math.floor(gps_s / WEEK_S), gps_s and gps_s % WEEK_S
  end
  if not week then
    return nil, tow_s
  end
  local whole_s, microseconds = math.floor(tow_s + 5e-7), math.floor(tow_s * 1e6 + 0.5) % 1000000
  return week, tow_s, NSTime.new(to_utc(week * WEEK_S + whole_s), 1000 * microseconds)
end

return gps_time
