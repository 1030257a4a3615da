"""Virtual PROFIBUS networks: media, repeaters, token rings and bridges."""
