"""Users' tables on their cells: synapses, and values by sample, section or cell."""
