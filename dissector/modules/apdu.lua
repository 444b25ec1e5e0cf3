-- RRLP in the segments of RR's APPLICATION INFORMATION (TS 44.018, 9.1.53).
--
-- The standard has the flag "not last segment" at 0x10 and the C/R flag at 0x40 (10.5.2.49). Wireshark 4.0 swaps the
-- two, and so do captures that were written to suit it. Where only one of them is set, the content decides, by the
-- rules of rrlp_pcap/carriers/gsm/apdu.py.
local modules = ...
local apdu = {}

local APPLICATION_INFORMATION, RRLP_APDU, NOT_FIRST_BIT, FULL_SEGMENT = 0x0638, 0, 5, 247
local STANDARD, SWAPPED = 4, 6 -- a layout is named by the bit that means "not last segment" in it
local LONGEST_MESSAGE = 16384

-- "whole" for a whole RRLP PDU, "cut short" for the start of one, and nil if that is unclear.
local function content_of(data)
  local is_whole, is_cut_short = false, false
  for _, dialect in ipairs(modules.per.dialects()) do
    local found = modules.per.decode(data, dialect)
    is_whole = is_whole or not found.error and not found.has_trailing_octets
    is_cut_short = is_cut_short or found.is_cut_short == true
  end
  return is_whole ~= is_cut_short and (is_whole and "whole" or "cut short") or nil
end

-- The layout of a segment whose flags say that more follows only if it is in the layout `continuing`.
local function layout_of(state, continuing, size)
  local content = content_of(state.octets)
  if content == "whole" then
    state.proven = continuing == STANDARD and SWAPPED or STANDARD
  elseif content == "cut short" and (state.proven ~= STANDARD or size >= FULL_SEGMENT) then
    return continuing
  end
  return state.proven or STANDARD
end

-- The state after a segment has the `octets` so far, their `frames` and `layout`, and the layout that the sender's
-- last whole PDU has `proven`. It is `last` if no APDU is left unfinished.
local function state_after(earlier, unit, flags, data)
  local has_bit = modules.octets.has_bit
  local state = { ordinal = unit.ordinal, proven = earlier.proven, octets = data, frames = unit.frames, last = true }
  local is_first = not has_bit(flags, NOT_FIRST_BIT)
  if not is_first then
    if earlier.last or #earlier.octets + #data > LONGEST_MESSAGE then
      return state
    end
    state.octets, state.layout = earlier.octets .. data, earlier.layout
    state.frames = modules.segments.frames_of({ earlier, unit })
  end
  if not state.layout and has_bit(flags, STANDARD) ~= has_bit(flags, SWAPPED) then
    state.layout = layout_of(state, has_bit(flags, STANDARD) and STANDARD or SWAPPED, #data)
  end
  state.last = not has_bit(flags, state.layout or STANDARD)
  -- Segments have no numbers, so only the content shows that a middle one was lost.
  return state, state.last and (is_first or content_of(state.octets) ~= "cut short")
end

-- Read a layer 3 message, which may be of any type. Segments with the same key belong together.
function apdu.read(unit, message, key)
  local octets, segments = modules.octets, modules.segments
  local flags, data = octets.number(message, 2), octets.slice(message, 4, octets.number(message, 3))
  if octets.number(message, 0, 2) ~= APPLICATION_INFORMATION or not data or flags % 16 ~= RRLP_APDU then
    return
  end
  local earlier = segments.before("APDU " .. key, unit.ordinal) or { last = true }
  local state, is_whole = state_after(earlier, unit, flags, data)
  unit.pdu, unit.frames, unit.is_part = is_whole and state.octets or nil, state.frames, not is_whole
  segments.keep("APDU " .. key, state.last and { ordinal = unit.ordinal, proven = state.proven, last = true } or state)
end

-- No APDU is joined across this ordinal.
function apdu.cut(key, ordinal)
  modules.segments.cut("APDU " .. key, ordinal)
end

return apdu
