"""What `rig decode` makes of frames: listings, statistics, plots and pcap files."""
