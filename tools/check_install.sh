#!/usr/bin/env bash
# Install from a built wheel, then from this repository's git URL, and run the main job away from the checkout.
set -euo pipefail

python=$1
checkout=$(git rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"$python" -m build --outdir "$scratch/dist" "$checkout" >/dev/null
"$python" -m venv "$scratch/venv"
cp "$checkout/captures/lb.pcap" "$scratch"
cd "$scratch"

for source in dist/*.whl "git+file://$checkout"; do
    venv/bin/pip install --quiet --disable-pip-version-check "$source"
    venv/bin/rrlp-pcap export lb.pcap -o tables
    venv/bin/rrlp-pcap decode 420408 | grep notEnoughSats
    venv/bin/python -c 'import rrlp_pcap, rrlp_pcap.layers; assert len(rrlp_pcap.read("lb.pcap").responses) > 0'
    venv/bin/rrlp-pcap report lb.pcap -o report.html
    venv/bin/rrlp-pcap plugin install --folder plugins
    test -s plugins/rrlp_pcap.lua
    venv/bin/pip uninstall --quiet --yes rrlp-pcap
done
