"""How large an input may be. Each limit is far above real use, and is checked before the costly work."""

MAX_SCENARIO_BYTES = 128 * 2**20
MAX_IMPORT_BYTES = 16 * 2**20  # a topology or a manifest
MAX_DEPTH = 32
MAX_VALUES = 20_000_000  # scalars, lists and mappings in a scenario, with aliases expanded
MAX_RECORDS = 500_000  # XML elements, GML keys or lines in a topology or a manifest
MAX_DECLARATIONS = 100  # XML entities and attribute defaults
MAX_FLOWS = 250_000
MAX_LINKS = 100_000
MAX_EVENTS = 100_000
MAX_PAIRS = 10_000  # in one utility
MAX_REPRESENTATIONS = 50_000  # in all the periods of an MPD
MAX_NAME_LENGTH = 128
