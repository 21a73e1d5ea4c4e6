"""A plain, slow model of the rules. It shares no code with the package.

It draws no random numbers: it is told the engine's outcomes, checks that each was possible, and
works out everything else for itself.
"""
