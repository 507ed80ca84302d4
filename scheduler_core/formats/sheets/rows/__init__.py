"""The strict readers of rows. They follow a mapping, and choose no meaning for a sheet or a column."""
