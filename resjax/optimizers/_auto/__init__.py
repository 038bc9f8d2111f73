"""The default search, `auto`, runs simulated annealing on islands, in rounds.

An *island* is a small population whose members borrow from and displace each other. In a *round* every island cools
once, and hands in its winner. An island starts the next round either *independent*, from random genes, or as an
*heir*, from earlier winners. The search ends when enough independent islands agree on the best.

`islands.py` is the campaign, `rounds.py` its timetable, and `restarts.py` says where members begin a round.
`moves.py` draws the changes that they try, and `annealing.py` is the compiled loop.
"""
