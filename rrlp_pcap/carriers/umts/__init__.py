"""The UMTS interfaces Iupc (PCAP) and Uu (RRC)."""
