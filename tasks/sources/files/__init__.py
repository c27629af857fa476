"""From a file's bytes to its series, in stages.

1. `formats` and `workbooks` turn bytes into sheets of cells.
2. `axis` finds the periods. `down` or `across` cuts out the table that they label, and `heading`
   finds its names. A table that has no periods is cut out by `plain`. Where `blocks` finds
   several tables, each with its own periods, `side_by_side` stacks them.
3. `dates` reads the periods, with `spellings` and `months`, and `layout` says which cells belong
   to which series.
4. `series` reads one series when it is asked for, with `numbers` and `missing_codes`.
"""
