"""The bench file, and how its roles are wired to hardware or to models."""
