"""A node described in physical units: its file, and the numbers of the model that follow.

In the order in which a file meets them:

    node.py    `read_node` and `Node`, which holds the tables as they were written
    keys.py    every table and key, and the reading of each amount into SI units
    specs.py   `Specs`: what the amounts come to in watts, joules and seconds, and in a slot
    storage.py the same for its cell or supercapacitor
    examples/  the files that `lookahead node` prints

A new key is a line in `keys.KEYS`, which has it parsed, converted and checked. `specs.specs_from`
then gives it its effect.
"""
