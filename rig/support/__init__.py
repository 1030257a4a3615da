"""What every layer needs: units, time, and reading users' files."""
