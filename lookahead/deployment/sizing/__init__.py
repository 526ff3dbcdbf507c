"""The battery, the panel or the window that a deployment needs.

targets.py   what is asked
ladder.py    which batteries can be named
capacities.py    the least and the recommended battery for a limit on outages, under any policy
trials.py    how the policies do with one battery
battery.py   the search for a battery that meets a target
duty.py      what that battery then goes through
panel.py     the search for a panel
answers.py   the numbers of those searches in the user's units, with the words of wording/
"""
