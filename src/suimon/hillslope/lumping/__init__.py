"""A slope as a storage function: `hillslope lump`.

`constants` has the closed forms of Hatta et al., and `forms` makes runoff models of them.
`training` fits the extended form to Richards' equation, and `derivation` is the job.
"""
