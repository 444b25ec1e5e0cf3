#!/usr/bin/env bash
# Lint the Wireshark plugin, and compile it with the oldest and the newest Lua that Wireshark comes with.
set -euo pipefail
cd "$(dirname "$0")/../dissector"

luacheck --quiet --no-color --config ../tools/luacheck.conf .
for file in rrlp_pcap.lua modules/*.lua; do
    luac5.2 -p "$file"
    luac5.4 -p "$file"
done
