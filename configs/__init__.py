"""The benches, limits and EMI scripts that ship with the rig, installed as rig.configs."""
