"""GSD files, in which vendors describe their PROFIBUS devices."""
