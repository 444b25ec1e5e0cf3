-- The flows of an annotated capture: Tools > RRLP Flows in Wireshark, and `-z rrlp_pcap,flows` in tshark.
local flow_list = {}

local NO_FLOWS = [[
No flows are marked in this capture. Open the file that this writes:

    rrlp-pcap annotate CAPTURE -o annotated.pcapng
]]
local HEADINGS = {
  "flow", "frames", "carrier", "messages", "latency (s)", "severity", "outcome, and findings below it",
}
local RANKS = { error = 3, warning = 2, note = 1 }

local flows = {}

function flow_list.forget()
  flows = {}
end

local function graver(one, other)
  return (RANKS[other] or 0) > (RANKS[one] or 0) and other or one
end

-- A frame may be dissected any number of times, in any order.
function flow_list.remember(number, note, frame)
  local flow = flows[number] or { number = number, first = frame, last = frame, findings = {}, items = {} }
  flows[number], flow.first, flow.last = flow, math.min(flow.first, frame), math.max(flow.last, frame)
  if note.items.outcome then
    flow.items, flow.cause = note.items, note.text
  elseif note.items.finding then
    local code, severity = note.items.finding, note.items.severity
    flow.findings[code], flow.severity = graver(flow.findings[code] or "-", severity), graver(flow.severity, severity)
  end
end

local function sorted_keys(set)
  local keys = {}
  for key in pairs(set) do
    keys[#keys + 1] = key
  end
  table.sort(keys)
  return keys
end

local function cells_of(flow)
  local items = flow.items
  local outcome = (items.outcome or "-") .. (flow.cause and " (" .. flow.cause .. ")" or "")
  local frames = ("%d-%d"):format(flow.first, flow.last)
  local latency_s = tonumber((items.flow_latency or ""):match("^(%-?[%d.]+) s$") or "")
  local latency, severity = latency_s and ("%.3f"):format(latency_s) or "-", flow.severity or "-"
  return { tostring(flow.number), frames, items.carrier or "-", items.messages or "-", latency, severity, outcome }
end

local function text()
  if not next(flows) then
    return NO_FLOWS
  end
  local lines, widths = { HEADINGS }, {}
  for _, number in ipairs(sorted_keys(flows)) do
    lines[#lines + 1] = cells_of(flows[number])
    for _, code in ipairs(sorted_keys(flows[number].findings)) do
      lines[#lines + 1] = { "", "", "", "", "", "", ("  %s (%s)"):format(code, flows[number].findings[code]) }
    end
  end
  for _, cells in ipairs(lines) do
    for column, cell in ipairs(cells) do
      widths[column] = math.max(widths[column] or 0, #cell)
    end
  end
  for index, cells in ipairs(lines) do
    local padded = {}
    for column, cell in ipairs(cells) do
      padded[column] = cell .. (" "):rep(widths[column] - #cell)
    end
    lines[index] = table.concat(padded, "  "):match("^(.*%S)")
  end
  return table.concat(lines, "\n") .. "\n"
end

local function choose_flow()
  new_dialog("Show a flow", function(answer)
    if answer:find("^%d+$") then
      set_filter("rrlp_pcap.flow == " .. answer)
      apply_filter()
    end
  end, "Flow number")
end

local function open_window()
  local window = TextWindow.new("RRLP Flows")
  window:set(text())
  if next(flows) then
    window:add_button("Show a flow", choose_flow)
  end
end

local function print_at_the_end()
  Listener.new("frame").draw = function()
    io.write(text())
  end
end

function flow_list.register()
  if gui_enabled() then
    register_menu("RRLP Flows", open_window, MENU_TOOLS_UNSORTED)
  else
    register_stat_cmd_arg("rrlp_pcap,flows", print_at_the_end)
  end
end

return flow_list
