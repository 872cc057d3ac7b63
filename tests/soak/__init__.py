"""python -m soak: many blows through the whole chain, under random faults."""
