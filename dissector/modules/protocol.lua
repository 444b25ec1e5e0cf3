-- The protocol rrlp_pcap: a post-dissector, which runs when Wireshark is done with a frame.
local modules = ...
local protocol = {}

local function set_info(pinfo, text)
  pinfo.cols.info:clear_fence()
  pinfo.cols.info:set(text)
end

local function dissect(proto, dialect, pinfo, tree)
  local found, notes = modules.finder.in_frame(pinfo), modules.annotations.in_frame()
  if #found == 0 and #notes == 0 then
    return
  end
  for _, each in ipairs(found) do
    modules.message_tree.hand_over(each, pinfo, tree)
  end
  local top, summaries = tree:add(proto), {}
  local flows, findings = modules.annotations.show(notes, top, pinfo)
  for index, each in ipairs(found) do
    summaries[index] = modules.message_tree.show(each, top, dialect, pinfo.abs_ts)
  end
  if #found > 0 then
    set_info(pinfo, table.concat(summaries, " | "))
  end
  if #findings > 0 then
    pinfo.cols.info:prepend("[" .. table.concat(findings, " ") .. "] ")
  end
  if #flows > 0 then
    pinfo.cols.info:prepend((#flows > 1 and "Flows " or "Flow ") .. table.concat(flows, ", ") .. ": ")
  end
end

function protocol.register()
  local proto, fields, experts = Proto("rrlp_pcap", "RRLP analysis (rrlp-pcap)"), {}, {}
  modules.message_tree.define(fields, experts)
  modules.annotations.define(fields, experts)
  proto.fields, proto.experts = fields, experts
  local dialects, choices = modules.per.dialects(), {}
  for index, name in ipairs(dialects) do
    choices[index] = { index, name, index }
  end
  proto.prefs.dialect = Pref.enum("Dialect", 1, "As the option --dialect of rrlp-pcap", choices, false)

  function proto.init()
    modules.segments.forget()
    modules.flow_list.forget()
  end
  function proto.dissector(_, pinfo, tree)
    dissect(proto, dialects[proto.prefs.dialect], pinfo, tree)
  end

  modules.finder.register()
  modules.flow_list.register()
  proto:register_heuristic("udp", modules.gb.on_any_port)
  register_postdissector(proto)
end

return protocol
