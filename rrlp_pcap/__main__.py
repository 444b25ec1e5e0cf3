from rrlp_pcap.cli import main

main()
