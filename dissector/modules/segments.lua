-- Joining segments. Each is kept at its ordinal in its stream, and a message is always joined afresh by looking back
-- from its last one. So the result is the same in every pass, and in whatever order frames are looked at.
--
-- A segment has its `ordinal`, `octets` and `frames`, and is `last` or not. It may say whether it is `first`, and have
-- a `number` that counts up to a `modulus`. One that `may_repeat` stays there to be compared with the next.
local segments = {}

local LONGEST_MESSAGE = 16384

local streams = {}

function segments.forget()
  streams = {}
end

-- The index of the first segment that is not before an ordinal.
local function index_of(stream, ordinal)
  local low, high = 1, #stream + 1
  while low < high do
    local middle = math.floor((low + high) / 2)
    if stream[middle].ordinal < ordinal then
      low = middle + 1
    else
      high = middle
    end
  end
  return low
end

local function put(key, segment)
  local stream = streams[key] or {}
  local index = index_of(stream, segment.ordinal)
  if stream[index] and stream[index].ordinal == segment.ordinal then
    stream[index] = segment
  else
    table.insert(stream, index, segment)
  end
  streams[key] = stream
  return stream, index
end

-- Keep any table that has an `ordinal`, for `before` to find.
segments.keep = put

function segments.before(key, ordinal)
  local stream = streams[key] or {}
  return stream[index_of(stream, ordinal) - 1]
end

-- No message is joined across this ordinal.
function segments.cut(key, ordinal)
  put(key, { ordinal = ordinal, last = true })
end

function segments.follows(segment, earlier)
  return not segment.number or segment.number == (earlier.number + 1) % segment.modulus
end

-- The frames of several segments, in order.
function segments.frames_of(list)
  local frames = {}
  for _, segment in ipairs(list) do
    for _, frame in ipairs(segment.frames) do
      frames[#frames + 1] = frame ~= frames[#frames] and frame or nil
    end
  end
  return frames
end

local function joined(stream, from, to)
  local list, parts = {}, {}
  for index = from, to do
    list[#list + 1], parts[#parts + 1] = stream[index], stream[index].octets
  end
  return table.concat(parts), segments.frames_of(list)
end

-- Keep a segment, and return the octets and the frames of the message that it completes.
function segments.add(key, segment)
  local stream, to = put(key, segment)
  if not segment.last then
    return nil
  end
  local from, size = to, #segment.octets
  while not stream[from].first and size <= LONGEST_MESSAGE do
    local earlier = stream[from - 1]
    if not earlier or earlier.last or not segments.follows(stream[from], earlier) then
      break
    end
    from, size = from - 1, size + #earlier.octets
  end
  local octets, frames
  if stream[from].first ~= false and size <= LONGEST_MESSAGE then
    octets, frames = joined(stream, from, to)
  end
  if not segment.may_repeat then
    stream[to] = { ordinal = segment.ordinal, last = true } -- which is all that a later message needs of it
  end
  return octets, frames
end

return segments
