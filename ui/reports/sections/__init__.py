"""One module per subject of the report. Each defines `ORDER` and `sections(project) -> list[Section]`.

They import no Qt, show stored results rather than calculate, and return nothing for a feature not used.
A long list goes in a section of its own, marked as an appendix.
"""
