"""The one place that guesses what a file's sheets, headers, statuses and marks mean."""
