"""The result folder: its manifest, its files, and the blocks that a run carries on from."""
