-- Which LAPDm link a frame belongs to, among those that share a sender, timeslot, subslot and direction.
--
-- The ARFCN tells two carriers apart. But a handset that logs a hopping channel gives each frame the ARFCN of its
-- burst, so a frame also continues a link on another ARFCN if it has the sequence number that is due there.
-- The list of links is kept anew at each frame's ordinal, so the result is the same in every pass.
local modules = ...
local lapdm_links = {}

local SEQUENCE_MODULUS, MOST_LINKS = 8, 16

local function links_before(slot, ordinal)
  return (modules.segments.before("links " .. slot, ordinal) or {}).links or {}
end

-- Keep `newest` and, after it, those earlier links for which `stays` is true.
local function keep(slot, ordinal, newest, stays)
  local links = { newest }
  for _, link in ipairs(links_before(slot, ordinal)) do
    links[#links + 1] = #links < MOST_LINKS and stays(link) and link or nil
  end
  modules.segments.keep("links " .. slot, { ordinal = ordinal, links = links })
end

-- How well an I frame fits a link. The highest wins, and 0 means not at all.
local function fit(link, arfcn, segment)
  local is_due, same_arfcn = segment.number == link.due, arfcn == link.arfcn
  local is_repeat = (segment.number + 1) % SEQUENCE_MODULUS == link.due and segment.octets == link.octets
  if is_due and same_arfcn and link.is_unfinished then
    return 6
  elseif (is_due or is_repeat) and (same_arfcn or link.hops) then
    return link.hops and 5 or 4
  elseif same_arfcn then
    return 3 -- a frame was lost
  elseif is_due and not (link.is_unfinished and segment.octets:find("^\6\56")) then
    return 2 -- the first hop, unless an APPLICATION INFORMATION starts in the middle of that link's message
  end
  return link.hops and 1 or 0
end

-- The key of the link to which an I frame belongs.
function lapdm_links.key_of(slot, arfcn, segment)
  local best, best_fit = { opened = segment.ordinal, arfcn = arfcn }, 0
  for _, link in ipairs(links_before(slot, segment.ordinal)) do
    local link_fit = fit(link, arfcn, segment)
    if link_fit > best_fit then
      best, best_fit = link, link_fit
    end
  end
  local link = { opened = best.opened, arfcn = arfcn, hops = best.hops or best.arfcn ~= arfcn }
  link.due, link.octets, link.is_unfinished = (segment.number + 1) % SEQUENCE_MODULUS, segment.octets, not segment.last
  keep(slot, segment.ordinal, link, function(other)
    return other ~= best
  end)
  return ("%s %.0f"):format(slot, link.opened)
end

-- End the links that have carried I frames on this ARFCN or on several. If the frame `opens` a link, begin a new one.
function lapdm_links.restart(slot, arfcn, ordinal, opens)
  keep(slot, ordinal, opens and { opened = ordinal, arfcn = arfcn, due = 0 } or nil, function(link)
    return not (link.hops or link.arfcn == arfcn and (opens or link.octets))
  end)
end

return lapdm_links
