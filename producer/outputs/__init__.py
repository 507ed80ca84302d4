"""A batch's results as files: tables, a report, or a file for each job."""
