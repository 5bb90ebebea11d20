"""From the rows that were read to those that are used: chosen, labelled, filled in and scaled."""
