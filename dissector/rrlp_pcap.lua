-- rrlp-pcap's plugin for Wireshark 4.0 to 4.6. See docs/wireshark.md.
--
-- This file loads the modules in the folder beside it. Each is given the table of all modules, and touches it only
-- from inside its functions. So no harm is done when Wireshark, which runs every file in a plugin folder, runs one.

if rawget(_G, "rrlp_pcap_is_loaded") then
  return -- installed, and named on the command line as well
end
rawset(_G, "rrlp_pcap_is_loaded", true)

local bundled = {} -- `rrlp-pcap plugin install` puts the modules here, to make one file of it all

local folder = debug.getinfo(1, "S").source:match("^@(.*[/\\])") or ""

local function from_file(name)
  local chunk, problem = loadfile(folder .. "modules/" .. name .. ".lua")
  return chunk or error(problem .. "; this file needs its modules, so use `rrlp-pcap plugin install`", 0)
end

local modules = setmetatable({}, {
  __index = function(loaded, name)
    loaded[name] = (bundled[name] or from_file(name))(loaded)
    return loaded[name]
  end,
})

modules.protocol.register()
