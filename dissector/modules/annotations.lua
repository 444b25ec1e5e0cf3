-- The packet comments of `rrlp-pcap annotate`, as fields, links and expert info. docs/wireshark.md has their format.
local modules = ...
local annotations = {}

local LATEST_VERSION = 1

local fields, experts, comment_field = {}, {}, nil

function annotations.define(all_fields, all_experts)
  comment_field = Field.new("frame.comment")
  fields = {
    flow = ProtoField.uint32("rrlp_pcap.flow", "Flow"),
    outcome = ProtoField.string("rrlp_pcap.outcome", "Outcome of the flow"),
    procedure = ProtoField.uint32("rrlp_pcap.procedure", "Procedure"),
    request = ProtoField.framenum("rrlp_pcap.request_frame", "Request in frame", base.NONE, frametype.REQUEST),
    response = ProtoField.framenum("rrlp_pcap.response_frame", "Response in frame", base.NONE, frametype.RESPONSE),
    latency = ProtoField.double("rrlp_pcap.latency_s", "Latency in seconds"),
    finding = ProtoField.string("rrlp_pcap.finding", "Finding"),
    severity = ProtoField.string("rrlp_pcap.severity", "Severity"),
    side = ProtoField.string("rrlp_pcap.side", "Side at fault"),
  }
  local function define(name, text, severity)
    experts[name] = ProtoExpert.new("rrlp_pcap." .. name, text, expert.group.PROTOCOL, expert.severity[severity])
    table.insert(all_experts, experts[name])
  end
  define("error", "A finding that is an error", "ERROR")
  define("warning", "A finding that is a warning", "WARN")
  define("note", "A finding that is a note", "NOTE")
  define("outdated", "An annotation cannot be used", "NOTE")
  for _, field in pairs(fields) do
    table.insert(all_fields, field)
  end
end

-- A comment's `version`, its `items` by name, and its `text`; nil if rrlp-pcap did not write it.
local function parse(comment)
  local version, rest = comment:match("^%[rrlp%-pcap (%d+)%] (.*)$")
  if not version then
    return nil
  end
  local list, text = rest:match("^(.-) | (.*)$")
  local items = {}
  for name, value in (list or rest):gmatch("([%w_]+) ([^;]+)") do
    items[name] = value
  end
  return { version = tonumber(version), items = items, text = text }
end

function annotations.in_frame()
  local notes = {}
  for _, comment in ipairs({ comment_field() }) do
    notes[#notes + 1] = parse(comment.value)
  end
  return notes
end

-- Anybody can edit a comment, so what is no number is passed over.
local function whole_number(value)
  local digits = (value or ""):match("^%D*(%d+)$")
  return digits and #digits <= 9 and tonumber(digits) or nil
end

local function add(tree, name, value)
  return value and tree:add(fields[name], value):set_generated()
end

local function show_links(tree, items, frame)
  local written_for = whole_number(items.frame)
  if written_for and written_for ~= frame then
    local text = "This was frame %d when it was annotated, so its links are left out; annotate the capture again"
    tree:add_proto_expert_info(experts.outdated, text:format(written_for))
  else
    add(tree, "request", whole_number(items.request))
    add(tree, "response", whole_number(items.response))
  end
end

local function show_finding(tree, note)
  local items = note.items
  local item = add(tree, "finding", items.finding)
  local level = (items.severity == "error" or items.severity == "warning") and items.severity or "note"
  item:add_proto_expert_info(experts[level], items.finding .. (note.text and ": " .. note.text or ""))
  add(item, "severity", items.severity)
  add(item, "side", items.side)
end

local function show_note(tree, note, frame)
  local items = note.items
  add(tree, "procedure", whole_number(items.procedure))
  show_links(tree, items, frame)
  add(tree, "latency", tonumber((items.latency or ""):match("^(%-?[%d.]+) s$") or ""))
  if items.outcome then
    add(tree, "outcome", items.outcome):append_text(note.text and " (" .. note.text .. ")" or "")
  end
  if items.finding then
    show_finding(tree, note)
  end
end

-- Show a frame's annotations, and return the numbers of its flows and the codes of its errors and warnings.
function annotations.show(notes, top, pinfo)
  local flows, is_shown, codes, is_listed = {}, {}, {}, {}
  for _, note in ipairs(notes) do
    local flow, code = whole_number(note.items.flow), note.items.finding
    if note.version > LATEST_VERSION then
      top:add_proto_expert_info(experts.outdated, "A later rrlp-pcap wrote this annotation; install its plugin")
    elseif flow then
      if not is_shown[flow] then
        flows[#flows + 1], is_shown[flow] = ("%d"):format(flow), add(top, "flow", flow)
      end
      show_note(top, note, pinfo.number)
      modules.flow_list.remember(flow, note, pinfo.number)
      if code and note.items.severity ~= "note" and not is_listed[code] then
        codes[#codes + 1], is_listed[code] = code, true
      end
    end
  end
  return flows, codes
end

return annotations
