"""What the client and in-process calls share: their arguments, their answers, and how those are shown.

It imports nothing of the library, and pandas and rich only when they are called for.
"""
