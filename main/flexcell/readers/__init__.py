"""From the bytes of a file to a table, a series, a weather or a grid. No scenario is needed."""
