"""How large an input may be. Each limit is far above real use, and is checked before the costly work."""

MAX_SCENARIO_BYTES = 128 * 2**20
MAX_TOPOLOGY_BYTES = 16 * 2**20
MAX_MANIFEST_BYTES = 4 * 2**20
MAX_DEPTH = 32
MAX_VALUES = 20_000_000  # scalars, lists and mappings, with aliases expanded
MAX_FLOWS = 250_000
MAX_LINKS = 250_000
MAX_PAIRS = 10_000  # in one utility
MAX_NAME_LENGTH = 128
