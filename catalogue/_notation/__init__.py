"""Text to terms, generators, settings and block structures.

    "A:(B+C)"                 tokens, expansion, interactions    the terms A:B and A:C
    "E=-ABC"                  words, generators                  a fraction
    "Heat=180 & Time=30"      settings                           a combination of levels
    "Week=2 / Day=4"          structures                         days nested in weeks

Names may hold spaces and signs, so text is split by the names that the factors have, and not by punctuation alone.
Text that can be read in two ways is refused with both readings. Quotes round a name settle it, in every notation.
"""
