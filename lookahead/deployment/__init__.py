"""A node on a measured trace: its policies, its battery and its firmware.

deployment.py is the only entry point. Behind it everything is in the model's units: energy (joules
for a `Node`), slots and service. node_units.py converts on the way in and on the way out.

    intake.py       from the user's trace and node to a `Site`, and harvest_warnings.py
    gridding.py     the trace in slots, with daylight.py, columns.py, temperatures.py and loads.py
    harvest.py      the energy of each slot, as far as charging.py lets the node use it
    site.py         a `Site`, and a `Setup`, which is a site with a battery and can run a policy
    purpose.py      what its spare energy is for
    replay.py, sweep.py, export.py, sizing/    the four questions
    overview.py, calendar.py, wording/         what is said of a record and of the answers
    shortcuts.py    `replay`, `sweep_trace` and `smallest_…`, which ask one question
"""
