"""The real groups for which a replica's groups stand, in a user's space.

Two groups of agents may stand for 200 care homes, of which five have had an outbreak and two are in
quarantine. The agents cannot show that. So every case carries the homes of the real people for whom
it stands (`places`), each home's people are counted by their past (`groups`), tracing reaches a
case's own homes (`contacts`), and a quarantine is laid on those (`holds`). Together they say what
an infection stands for (`weighing`).
"""
